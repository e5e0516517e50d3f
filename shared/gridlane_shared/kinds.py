"""The kinds of operator. Starting, serving, staging and composing them all work from this table."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Kind:
    """A kind of operator, whose package is ``gridlane_`` and its name."""

    name: str
    """As in ``gridlane serve itso``, ``--itso`` and ``GRIDLANE_ITSO_TOKEN``."""
    noun: str
    stem: str
    """Of its file: ``roads`` for ``roads.toml``."""
    port: int
    several: bool
    """Whether each ``STEM.NAME.toml`` is a further operator."""
    required: bool

    def title(self, name: str = "") -> str:
        """What journals and messages call the operator with this NAME."""
        return " ".join([self.noun, *[f'"{name}"'] * bool(name), f"({self.name.upper()})"])

    def files(self, folder: Path) -> dict[str, Path]:
        """Each operator's file by NAME. If one is required and there is none, the one that is missing."""
        try:
            names = sorted(path.name for path in folder.iterdir()) if self.several else []
        except (OSError, ValueError):
            names = []
        further = {
            own: folder / name
            for name in names
            if name.lower().startswith(f"{self.stem}.") and name.lower().endswith(".toml")
            if (own := name[len(self.stem) + 1 : -len(".toml")])
        }
        main = folder / f"{self.stem}.toml"
        wanted = main.exists() or main.is_symlink() or (self.required and not further)
        return {"": main, **further} if wanted else further


ROADS = Kind("itso", "road operator", "roads", 8001, several=True, required=True)
FEEDERS = Kind("dso", "distribution operator", "feeders", 8003, several=True, required=False)
GRID = Kind("ipso", "grid operator", "grid", 8002, several=False, required=True)
KINDS = {kind.name: kind for kind in (ROADS, FEEDERS, GRID)}

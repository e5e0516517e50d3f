"""The checks that operators fit together: they cover the same periods, and each point has one seller."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from gridlane_shared.errors import Problem, suggestion
from gridlane_shared.horizon import HOUR, Horizon

_MOST_SUGGESTIONS = 10


@dataclass(frozen=True)
class PointUse:
    """Who uses a point, and where that is written."""

    point: str
    user: str
    """Such as ``station "North"`` or ``the road operator``."""
    file: str = ""
    where: str = ""


def unknown_points(uses: Iterable[PointUse], known: Collection[str], grid: str) -> list[Problem]:
    """A problem for each use of a point that is not known. `grid` is what messages call the grid."""
    names = set(known)
    return [
        Problem(
            f'{use.user} uses the point "{use.point}", which {grid} lacks',
            (number < _MOST_SUGGESTIONS and suggestion(use.point, known)) or "Add it to the grid's points",
            use.file,
            use.where,
        )
        for number, use in enumerate(use for use in uses if use.point not in names)
    ]


def twice_sold(sold: Mapping[str, Sequence[str]]) -> list[Problem]:
    """A problem for each point that has two sellers. Each seller comes by what messages call it."""
    sellers: dict[str, str] = {}
    return [
        Problem(f'{first} and {name} both have a point "{point}"', "Give each point a name of its own")
        for name, points in sold.items()
        for point in points
        if (first := sellers.setdefault(point, name)) != name
    ]


def fullest_horizon(horizons: Iterable[Horizon]) -> Horizon:
    """The first of those that say most."""
    return max(horizons, key=lambda own: (own.start is not None, own.stated), default=HOUR)


def differing_horizons(operators: Sequence[tuple[str, Horizon]]) -> list[Problem]:
    """A problem for each that does not match the fullest. Each comes with what messages call its owner."""
    fullest = fullest_horizon(horizon for _, horizon in operators)
    owner = next((name for name, horizon in operators if horizon is fullest), "")
    mend = "Give every operator's file the same [time]"
    return [
        Problem(f"{name} covers {horizon}, but {owner} covers {fullest}", mend)
        for name, horizon in operators
        if not horizon.matches(fullest)
    ]

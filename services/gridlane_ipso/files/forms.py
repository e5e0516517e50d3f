"""The keys of ``grid.toml``. Its JSON Schema is generated from these."""

from pydantic import ConfigDict, Field

from gridlane_shared.reading.forms import Amount, FilePath, Form, Name, ScenarioFile


class PointForm(Form):
    """A place where the grid delivers power to charging stations."""

    name: Name
    """What the road operator's stations call this point."""
    bus: Name
    """The bus's number in the case file."""
    max_mw: Amount | None = None
    """The most that the point can deliver. There is no limit by default; reserves need one."""


class GridFile(ScenarioFile):
    """The grid operator's data."""

    model_config = ConfigDict(title="grid.toml", json_schema_extra={"required": ["case"]})

    case: FilePath = ""
    """A MATPOWER case file, relative to this file."""
    load_scale: Amount = 1.0
    """Multiplies every bus's Pd."""
    reserve_price: Amount | dict[str, Amount] | None = None
    """Dollars per MW of reserve: one number, or a table by bus number."""
    points: list[PointForm] | FilePath = Field(default_factory=list)
    """The delivery points, or the path of a CSV table with the same keys as columns."""


class PriceForm(Form):
    """One reserve price."""

    price: Amount

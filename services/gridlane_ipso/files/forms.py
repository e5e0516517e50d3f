"""The keys of ``grid.toml``. Its JSON Schema is generated from these."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from gridlane_shared.reading.forms import Amount, FilePath, Form, Name, Positive, ScenarioFile, fault
from gridlane_shared.reading.time import TimeForm

ByName = dict[str, list[float] | float | FilePath]
Columns = FilePath | ByName | list[FilePath | ByName]


def _check_building(expand_mw: float | None, expand_price: float | None) -> None:
    if expand_price is not None and expand_mw is None:
        mend = "Add expand_mw, the most MW that may be built"
        raise fault("expand_price is given without a limit", mend, "expand_price")


class AnyPointForm(Form):
    """A place where the grid delivers power to charging stations."""

    name: Name
    """What the road operator's stations call this point."""
    bus: Name | None = None
    """The bus's number or name in the case. A grid that is only a price needs none."""
    max_mw: Amount | None = None
    """The most that the point can deliver or take back. There is no limit by default; reserves need one."""
    expand_mw: Amount | None = None
    """How many MW may be added to max_mw."""
    expand_price: Amount | None = None
    """Dollars per MW added, for the whole horizon."""

    @model_validator(mode="after")
    def _can_grow(self) -> Self:
        _check_building(self.expand_mw, self.expand_price)
        if self.expand_mw and self.max_mw is None:
            mend = "Add max_mw, which is 0 for a new connection"
            raise fault("the point has no limit that expand_mw could add to", mend, "expand_mw")
        return self


class PointForm(AnyPointForm):
    """A point of a grid that has a case."""

    bus: Name


class GeneratorForm(Form):
    """What a case does not say about a generator."""

    generator: Name
    """Its row in the case from 1, or its name."""
    fuel: Annotated[str, Field(max_length=200)] | None = None
    """Results add up generation by fuel."""
    ramp_mw_per_h: Amount | None = None
    """How fast its output may rise or fall. There is no limit by default."""
    co2_t_per_mwh: Amount | None = None
    """Tonnes of CO2 for each MWh that it makes."""


class AnyStoreForm(Form):
    """Storage that ends the horizon as full as it starts."""

    name: Name
    """What results call it."""
    bus: Name | None = None
    """The bus's number or name in the case. A grid that is only a price needs none."""
    mw: Amount
    """The most that it charges, and the most that it discharges, at the bus."""
    mwh: Amount
    """The most that it holds."""
    efficiency: Annotated[Positive, Field(le=1)] = 1.0
    """The share that is kept, each way."""
    expand_mw: Amount | None = None
    """How many MW may be added, with its hours of storage unchanged."""
    expand_price: Amount | None = None
    """Dollars per MW added, for the whole horizon."""

    @model_validator(mode="after")
    def _can_grow(self) -> Self:
        _check_building(self.expand_mw, self.expand_price)
        if self.expand_mw and not self.mw:
            mend = "Give a small size, such as mw = 0.001 and mwh = 0.004 for four hours"
            raise fault("a store of 0 MW has no hours of storage to keep as it grows", mend, "mw")
        return self


class StoreForm(AnyStoreForm):
    """A store of a grid that has a case."""

    bus: Name


class SeriesForm(Form):
    """What changes from period to period."""

    load_scale: list[Amount] | Amount | FilePath | None = None
    """A factor on the load for each period: a list, or the path of a table with one column."""
    area_load_mw: Columns | None = None
    """Tables with a column for each area, or lists by area. An area's MW are shared among its buses by Pd."""
    bus_load_mw: Columns | None = None
    """Tables with a column for each bus, or lists by bus."""
    max_mw: Columns | None = None
    """Tables with a column for each generator, or lists by generator. Those named are in service."""


class SecurityForm(Form):
    """The line outages that the dispatch must survive."""

    outages: Literal["all"] | list[Name] | FilePath = "all"
    """All branches, a list of their rows or names, or the path of a table with the column branch."""
    rating: Literal["A", "B", "C"] = "A"
    """The column of the case that holds the emergency ratings. A 0 there means rating A."""
    rating_scale: Positive = 1.0
    """Multiplies the emergency ratings."""


class GridFile(ScenarioFile):
    """The grid operator's data."""

    model_config = ConfigDict(
        title="grid.toml", json_schema_extra={"oneOf": [{"required": ["case"]}, {"required": ["prices"]}]}
    )

    case: FilePath = ""
    """A MATPOWER case, or a PyPSA network as netCDF or a CSV folder, relative to this file."""
    prices: list[float] | float | FilePath | None = None
    """In place of case: $/MWh at which any amount is bought or sold. A list by period, or a table's path."""
    co2_t_per_mwh: list[Amount] | Amount | FilePath | None = None
    """With prices: tonnes of CO2 for each MWh that is bought. A list by period, or a table's path."""
    currency: Annotated[str, Field(min_length=1, max_length=8)] = "$"
    """The symbol that is shown for money. It changes no number."""
    load_scale: Amount = 1.0
    """Multiplies every bus's Pd."""
    reserve_price: Amount | dict[str, Amount] | None = None
    """Dollars per MW of reserve: one number, or a table by bus."""
    points: list[AnyPointForm] | FilePath = Field(default_factory=list)
    """The delivery points, or the path of a table with the same keys as columns."""
    generators: list[GeneratorForm] | FilePath = Field(default_factory=list)
    """Generators' fuels, ramps and emissions, or the path of a table with the same keys as columns."""
    storage: list[AnyStoreForm] | FilePath = Field(default_factory=list)
    """The stores, or the path of a table with the same keys as columns."""
    buses: FilePath | None = None
    """The path of a table with the columns bus, lon and lat, for maps."""
    crs: Annotated[str, Field(max_length=4096)] | None = None
    """The system of that table's coordinates, such as EPSG:3310, if they are not degrees."""
    co2_price: Amount = 0.0
    """Dollars per tonne."""
    commitment: Literal["relaxed"] | None = None
    """When relaxed, a unit may run from 0, at the convex envelope of being off or on within its limits."""
    dc_lines: bool | None = None
    """Whether the case's DC lines are applied. By default MATPOWER's are not, and PyPSA's links are."""
    unserved_price: Amount | None = None
    """The $/MWh at which the grid's own load may be shed. By default none is."""
    time: TimeForm | None = None
    """The periods. Without them a MATPOWER case is one hour, and a PyPSA network has its snapshots."""
    series: SeriesForm | None = None
    """What changes from period to period."""
    security: SecurityForm | None = None
    """The line outages that the dispatch must survive."""


class PriceForm(Form):
    """One reserve price."""

    price: Amount


class OutageForm(Form):
    """One row of a table of outages."""

    branch: Name

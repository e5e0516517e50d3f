"""The keys of ``feeders.toml``. Its JSON Schema is generated from these."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from gridlane_shared.reading.forms import Amount, FilePath, Form, Name, ScenarioFile, fault
from gridlane_shared.reading.time import TimeForm

ByName = dict[str, list[float] | float | FilePath]
Factors = Amount | list[Amount] | FilePath | ByName


class FeederForm(Form):
    """A network with its voltage band, and the prices at which its limits may give way."""

    name: Name
    """What results call it."""
    network: FilePath
    """A pandapower JSON file, a MATPOWER case or an OpenDSS master file, relative to this file."""
    supply: Name
    """The point of grid.toml at which the feeder buys, for all of its sources."""
    min_pu: Annotated[float, Field(ge=0.5, le=1.5)] = 0.95
    """The lowest voltage, as a share of the nominal one."""
    max_pu: Annotated[float, Field(ge=0.5, le=1.5)] = 1.05
    """The highest voltage."""
    load_scale: Factors | None = None
    """Factors by period on the loads' MW and Mvar: for all loads, or by a load's name or index."""
    generation_scale: Factors | None = None
    """The same for static generators."""
    load_mw: FilePath | ByName | None = None
    """MW by period for single loads, which keep their power factor: a table, or lists by name or index."""
    generation_mw: FilePath | ByName | None = None
    """The same for single static generators."""
    transformer_price: Amount | None = None
    """Dollars for the horizon for each MVA added to a transformer's rating. Without it, none grows."""
    line_price: Amount | None = None
    """Dollars for the horizon for each MVA and km added to a line's rating. Without it, none grows."""
    voltage_price: Amount | None = None
    """Dollars for each pu and hour by which the worst bus leaves the band. Without it, the band is hard."""
    buses: FilePath | None = None
    """The path of a table with the columns bus, lon and lat, if the network has no coordinates."""
    crs: Annotated[str, Field(max_length=4096)] | None = None
    """The system of the coordinates, such as EPSG:25832, if they are not degrees."""

    @model_validator(mode="after")
    def _has_a_band(self) -> Self:
        if self.min_pu >= self.max_pu:
            cause = f"no voltage lies from {self.min_pu:g} to {self.max_pu:g} pu"
            raise fault(cause, "Give a min_pu below max_pu", "min_pu")
        return self


class PointForm(Form):
    """A place where a feeder delivers power to vehicles."""

    name: Name
    """What the road operator's file calls this point."""
    bus: Name
    """The bus's index, number or name in the network. An OpenDSS bus may name its nodes, as in b12.1.2."""
    feeder: Name | None = None
    """The feeder's name. It is needed where there are several."""
    max_mw: Amount | None = None
    """The most that the point can deliver or take back. There is no limit by default."""
    expand_mw: Amount | None = None
    """How many MW may be added to max_mw."""
    expand_price: Amount | None = None
    """Dollars per MW added, for the whole horizon."""

    @model_validator(mode="after")
    def _can_grow(self) -> Self:
        if self.expand_price is not None and self.expand_mw is None:
            raise fault("expand_price has no limit to go with it", "Add expand_mw", "expand_price")
        if self.expand_mw and self.max_mw is None:
            raise fault("there is no max_mw to add to", "Add it; it is 0 for a new connection", "expand_mw")
        return self


class FeedersFile(ScenarioFile):
    """A distribution operator's data."""

    model_config = ConfigDict(title="feeders.toml", json_schema_extra={"required": ["feeders"]})

    feeders: list[FeederForm] | FilePath = Field(default_factory=list)
    """The feeders, or the path of a table with the same keys as columns."""
    points: list[PointForm] | FilePath = Field(default_factory=list)
    """The points, or the path of a table with the same keys as columns."""
    time: TimeForm | None = None
    """The periods. Without them the scenario is one hour."""

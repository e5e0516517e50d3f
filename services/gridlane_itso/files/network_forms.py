"""The keys of ``roads.toml`` that name network files and trip tables."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gridlane_itso.files.clock import When
from gridlane_itso.files.units import LengthUnit, SpeedUnit, TimeUnit
from gridlane_shared.reading.forms import Amount, FilePath, Form, Name, Positive, fault
from gridlane_shared.reading.units import unit_named

_AnyLength = Annotated[LengthUnit, BeforeValidator(lambda text: unit_named(str(text), "km") or text)]
_AnySpeed = Annotated[SpeedUnit, BeforeValidator(lambda text: unit_named(str(text), "km/h") or text)]


class TripTableForm(Form):
    """The trips of some periods, such as the morning's. Give `periods`, or `from` and `to`."""

    trips: FilePath
    """A TNTP, CSV or OMX trip table."""
    periods: list[Positive] = Field(default_factory=list)
    """The periods that it is for, counted from 1."""
    begin: When | None = Field(default=None, alias="from")
    """When it begins to hold: hours from the start, or a clock time."""
    end: When | None = Field(default=None, alias="to")
    """When it ends."""
    demand_scale: Positive | None = None
    """Multiplies its trips, to give vehicles per hour; by default that of [network]."""
    matrix: Name | None = None
    """The matrix of an OMX file, or the column of a table, where there are several."""
    lookup: Name | None = None
    """The lookup that numbers the zones, in an OMX file that has several."""

    @model_validator(mode="after")
    def _has_its_periods(self) -> Self:
        if [self.begin is None, self.end is None] != [bool(self.periods)] * 2:
            raise fault(
                "it is not clear which periods the table is for", "Give either periods, or from and to"
            )
        return self


class FacilityForm(Form):
    """What a kind of road is like, where link.csv does not say."""

    kmh: Positive | None = None
    """Its free-flow speed."""
    capacity: Positive | None = None
    """Vehicles per hour on one lane."""


class NetworkForm(Form):
    """Links and trips from files, in place of `links` and `trips`. Paths are relative to this file."""

    tntp: FilePath | None = None
    """A TNTP network file."""
    gmns: FilePath | None = None
    """A folder with GMNS's node.csv and link.csv."""
    trips: FilePath | None = None
    """A TNTP, CSV or OMX trip table. With GMNS, the folder's demand.csv by default."""
    nodes: FilePath | None = None
    """The nodes' coordinates, as TNTP, a table or GeoJSON."""
    zones: FilePath | None = None
    """The outlines or points of the trip table's zones, as GeoJSON or a table."""
    crs: Annotated[str, Field(min_length=1, max_length=10_000)] | int | None = None
    """The system of the coordinates, such as "EPSG:3735". It overrides GMNS's config.csv."""
    length_unit: _AnyLength | None = None
    """The unit of the file's lengths. It overrides GMNS's config.csv; km if neither says."""
    time_unit: TimeUnit | None = None
    """The unit of the file's times; min by default."""
    speed_unit: _AnySpeed | None = None
    """The unit of GMNS speeds. It overrides config.csv; if neither says, it follows the lengths."""
    demand_scale: Positive = 1.0
    """Multiplies every trip, to give vehicles per hour."""
    toll_factor: Amount = 0.0
    """Minutes added per unit of the file's toll."""
    distance_factor: Amount = 0.0
    """Minutes added per unit of the file's length."""
    matrix: Name | None = None
    """The matrix of an OMX file, or the column of a table, where there are several."""
    lookup: Name | None = None
    """The lookup that numbers the zones, in an OMX file that has several."""
    block_centroids: bool = False
    """Whether routes must not pass through the GMNS nodes that are centroids."""
    capacity_per: Literal["lane", "link"] | None = None
    """What GMNS's capacity is that of; one lane by default."""
    facilities: dict[str, FacilityForm] = Field(default_factory=dict)
    """By facility_type, or "other": the figures for links whose own are blank."""
    car_uses: list[Name] = Field(default_factory=list)
    """Further names in GMNS's allowed_uses that open a link to every car, such as "hov2"."""
    drop_unreachable: bool = False
    """Whether trips that have no route are left out and reported, and not refused."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.tntp is None) == (self.gmns is None):
            raise fault("the network needs exactly one source", "Give either tntp or gmns")
        for key in ("speed_unit", "block_centroids", "capacity_per", "facilities", "car_uses"):
            if self.tntp and getattr(self, key):
                raise fault(f"{key} applies to GMNS only", "Remove it", key)
        return self

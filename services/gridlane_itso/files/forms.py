"""The keys of ``roads.toml``. Its JSON Schema is generated from these."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from gridlane_itso.files.clock import When
from gridlane_itso.files.network_forms import NetworkForm, TripTableForm
from gridlane_shared.reading.forms import Amount, FilePath, Form, Name, Positive, ScenarioFile, fault
from gridlane_shared.reading.time import TimeForm

STEEPEST = 50
"""The highest power of a delay curve."""

MOST_OPTIONS = 64


class DelayForm(Form):
    """The part of a time that grows with flow: ``delay_minutes * (flow / capacity)^power``."""

    delay_minutes: Amount = 0.0
    """The minutes added when the flow equals the capacity."""
    capacity: Positive | None = None
    """Vehicles per hour. A delay needs it."""
    power: Annotated[float, Field(ge=0, le=STEEPEST)] = 4.0
    """How steeply the delay grows."""

    @model_validator(mode="after")
    def _delay_needs_capacity(self) -> Self:
        if self.delay_minutes and self.capacity is None:
            raise fault("a delay needs a capacity", "Add capacity, in vehicles per hour", "capacity")
        return self


class LinkForm(DelayForm):
    """A one-way link."""

    tail: Name = Field(alias="from")
    """The node where it starts."""
    head: Name = Field(alias="to")
    """The node where it ends."""
    km: Amount
    """Its length."""
    minutes: Amount
    """Its time on an empty road."""


class TripForm(Form):
    """The vehicles that travel between two nodes."""

    origin: Name = Field(alias="from")
    """The node where they start."""
    destination: Name = Field(alias="to")
    """The node where they end."""
    per_hour: Amount
    """Vehicles per hour."""


class VehicleForm(Form):
    """A class of vehicles. It is electric if it has a battery."""

    name: Name
    """What results call the class."""
    share: Annotated[float, Field(ge=0, le=1)]
    """Its share of every trip. The shares sum to 1."""
    battery_kwh: Positive | None = None
    """The size of the battery."""
    initial_kwh: Amount | None = None
    """The charge at the start of a trip."""
    kwh_per_km: Amount | None = None
    """The energy that driving takes."""
    arrive_kwh: Amount | None = None
    """The least charge at the end of a trip; 0 by default."""

    @model_validator(mode="after")
    def _battery_is_whole(self) -> Self:
        if self.model_fields_set <= {"name", "share"}:
            return self
        missing = [key for key in ("battery_kwh", "initial_kwh", "kwh_per_km") if getattr(self, key) is None]
        if missing:
            mend = "Give an electric class battery_kwh, initial_kwh and kwh_per_km"
            raise fault(f"the class lacks {' and '.join(missing)}", mend, missing[0])
        for key in ("initial_kwh", "arrive_kwh"):
            if (getattr(self, key) or 0) > (self.battery_kwh or 0):
                cause = f"{getattr(self, key):g} kWh do not fit a battery of {self.battery_kwh:g} kWh"
                raise fault(cause, "Lower it, or raise battery_kwh", key)
        return self


class StationForm(DelayForm):
    """A place to charge, with either `at_origin` or `kw`."""

    name: Name
    """What results call the station."""
    node: Name
    """The node where it stands."""
    point: Name
    """The grid's delivery point that feeds it."""
    options_kwh: Annotated[list[Positive], Field(min_length=1, max_length=MOST_OPTIONS)]
    """The amounts that a stop can buy."""
    at_origin: bool = False
    """Whether it serves only trips that start at its node, and costs them no time."""
    kw: Positive | None = None
    """The charging power."""
    minutes: Amount = 0.0
    """The wait at an empty station."""
    expand_capacity: Amount | None = None
    """How much may be added to the queue's capacity."""
    expand_price: Amount | None = None
    """Dollars per unit of capacity added, for the horizon."""

    @model_validator(mode="after")
    def _building_is_whole(self) -> Self:
        if self.expand_price is not None and self.expand_capacity is None:
            mend = "Add expand_capacity, the most that may be built"
            raise fault("expand_price is a building price without a limit", mend, "expand_capacity")
        if self.expand_capacity and self.expand_price is None:
            mend = "Add expand_price, in dollars per unit of capacity for the horizon"
            raise fault("expand_capacity has no price", mend, "expand_price")
        if self.expand_capacity and not (self.delay_minutes and self.power):
            mend = "Give the station delay_minutes and capacity, or remove expand_capacity"
            raise fault("the station has no queue that more capacity would shorten", mend, "expand_capacity")
        return self

    @model_validator(mode="after")
    def _has_one_kind(self) -> Self:
        if not self.at_origin and self.kw is None:
            raise fault("the station has no charging power", "Add kw, or at_origin = true", "kw")
        timed = [key for key in ("kw", "minutes", "delay_minutes") if getattr(self, key)]
        if self.at_origin and timed:
            mend = f"Remove {' and '.join(timed)}, or at_origin"
            raise fault("a station with at_origin costs no time", mend, timed[0])
        return self


class ParkedForm(Form):
    """A group of like vehicles that stay plugged in. Energy and power are each vehicle's."""

    name: Name
    """What results call the group."""
    point: Name
    """The grid's delivery point that feeds it."""
    count: Amount
    """How many vehicles there are."""
    arrive: When
    """Hours from the start, such as 19.5, or a clock time, such as "19:30", which holds for every day."""
    leave: When
    """The same. A stay that ends at or before its arrival wraps round."""
    kwh: Amount
    """What each battery must gain in a stay, exactly."""
    kw: Positive
    """The most power at the plug."""
    efficiency: Annotated[float, Field(ge=0.01, le=1)] = 1.0
    """Each way between plug and battery."""
    discharge_kw: Amount = 0.0
    """The most power fed back at the plug."""
    spare_kwh: Amount = 0.0
    """How far the charge may fall below that on arrival."""
    room_kwh: Amount = 0.0
    """How far the charge may rise above that on leaving."""
    wear: Amount = 0.0
    """Dollars per MWh fed back."""


class DiaryForm(Form):
    """A vehicle's trip, and the stay that follows it. What belongs to the vehicle is on its first row."""

    vehicle: Name
    """Whose trip it is. A vehicle's rows are in order."""
    count: Amount = 1.0
    """How many vehicles it stands for."""
    battery_kwh: Positive | None = None
    """The size of its battery. Its first row needs it."""
    kwh_per_km: Amount | None = None
    """The energy that driving takes. Its first row needs it."""
    reserve_kwh: Amount = 0.0
    """The least charge on any arrival or in any stay."""
    efficiency: Annotated[float, Field(ge=0.01, le=1)] = 1.0
    """Each way between plug and battery."""
    depart: When
    """Hours from the start, such as 7.5, or a clock time, such as "07:30", which holds for every day."""
    arrive: When
    """The same."""
    km: Amount
    """The trip's length."""
    place: Name | None = None
    """A label for the stay, such as home or work. Results are summed by it."""
    point: Name | None = None
    """The delivery point of the stay's plug, if there is one."""
    kw: Amount | None = None
    """The most power at that plug."""
    discharge_kw: Amount = 0.0
    """The most power fed back there."""
    wear: Amount = 0.0
    """Dollars per MWh fed back."""
    road_point: Name | None = None
    """The delivery point where the trip can stop to charge, as often as it must."""
    road_kw: Amount | None = None
    """The power there."""
    station: Name | None = None
    """In place of those two, a station of this file, whose queue the stop then joins."""


class RoadsFile(ScenarioFile):
    """The road operator's data."""

    model_config = ConfigDict(title="roads.toml")

    credit: Annotated[str, Field(max_length=2000)] = ""
    """Whom the map's data must be credited to. Results show it."""
    value_of_time: Positive = 0.25
    """Dollars per vehicle-minute."""
    links: list[LinkForm] | FilePath = Field(default_factory=list)
    """The one-way links of a network that is written out here."""
    trips: list[TripForm] | FilePath = Field(default_factory=list)
    """The trips on those links."""
    network: NetworkForm | None = None
    vehicles: list[VehicleForm] | FilePath = Field(default_factory=list)
    """The classes of vehicles; by default, one without a battery."""
    stations: list[StationForm] | FilePath = Field(default_factory=list)
    """The charging stations, or the path of a CSV table with the same keys as columns."""
    parked: list[ParkedForm] | FilePath = Field(default_factory=list)
    """The groups of parked vehicles, or the path of a table. A file may have these and no network."""
    diaries: list[DiaryForm] | FilePath = Field(default_factory=list)
    """Vehicles' trips and stays, or the path of a table. A file may have these and no network."""
    time: TimeForm | None = None
    trip_profile: list[Amount] | Amount | FilePath | None = None
    """A factor on every trip for each period, or the path of a table of them."""
    trip_tables: list[TripTableForm] | FilePath = Field(default_factory=list)
    """Trip tables that take the place of the usual one in some periods."""

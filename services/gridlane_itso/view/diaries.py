"""What the vehicles with diaries draw: by place, and for each EV beside what trials have measured."""

from gridlane_itso.results.records import DiaryResult, PlaceResult, RoadResult
from gridlane_shared.pages.page import Block, Fact, Facts, Heading, Text
from gridlane_shared.pages.periods import PeriodTable, Varying
from gridlane_shared.pages.table import Column, Table
from gridlane_shared.pages.timelines import NOTHING
from gridlane_shared.pages.units import COUNT, KM, KWH, MW, MWH, PRICE, Unit, money

TRIALS_KWH_PER_DAY = (5.9, 15.1)
TRIALS_PEAK_KW = (0.47, 1.51)
"""For each private car with unmanaged charging: Norwegian flats, and Electric Nation's 7.4 kW homes."""

KW = Unit("kW", "kw")
SHOWN_PLACES = 30


def place_label(place: PlaceResult) -> str:
    """What a chart or a table calls a place."""
    return place.name or "no place given"


def per_vehicle(diaries: DiaryResult) -> list[Fact]:
    """The two figures that show a wrong input."""
    energy, peak = KWH.span(TRIALS_KWH_PER_DAY), KW.span(TRIALS_PEAK_KW)
    return [
        Fact("Each EV draws a day", KWH.amount(diaries.kwh_per_day), f"private cars in trials: {energy}"),
        Fact("Peak for each EV", KW.amount(diaries.peak_kw), f"unmanaged in trials: {peak}"),
    ]


def place_table(result: RoadResult) -> Table:
    """A row for each place, with its energy and what that costs."""
    places, cost = result.diaries.places if result.diaries else (), money(result.horizon)
    columns = [
        Column("Place", list(map(place_label, places))),
        Column("Energy", [place.mwh for place in places], MWH),
        Column("Bill", [place.cost for place in places], cost),
        Column("Price paid", [own.cost / own.mwh if own.mwh > NOTHING else None for own in places], PRICE),
        Column("Battery wear", [place.wear for place in places], cost),
        Column("Kind", [place.kind for place in places]),
    ]
    return Table("Charging by place", columns, "Energy is what is drawn, less what is fed back.")


def place_period_table(result: RoadResult) -> PeriodTable:
    """Each place's power by period."""
    places = result.diaries.places if result.diaries else ()
    columns: list[Column | Varying] = [
        Column("Place", list(map(place_label, places))),
        Column("Kind", [place.kind for place in places]),
        Varying("Charge", [place.charge_mw for place in places], MW),
        Varying("Discharge", [place.discharge_mw for place in places], MW),
    ]
    return PeriodTable("Places by period", result.horizon, columns)


def blocks(result: RoadResult) -> list[Block]:
    """Nothing, unless the operator has diaries."""
    if not (diaries := result.diaries):
        return []
    fleet = Fact("EVs", COUNT.number(diaries.vehicles), f"each drives {KM.amount(diaries.km_per_day)} a day")
    remark = (
        "Charging that follows prices gathers in the cheap hours, so its peak may lie well above the trials'."
    )
    return [
        Heading("Vehicles' days"),
        Facts([fleet, *per_vehicle(diaries)]),
        Text(remark),
        place_table(result).largest("Energy", SHOWN_PLACES),
    ]

"""Where drivers pay for the delay that they cause others."""

from typing import TYPE_CHECKING, Literal

from gridlane_shared.errors import InputError, Problem

if TYPE_CHECKING:
    from gridlane_itso.model import RoadModel

TollRule = Literal["all", "stations", "none"]
"""On every road and at every station, which gives the optimum; only at stations; or nowhere."""


def require_sound_building(roads: "RoadModel", tolls: TollRule) -> None:
    """Refuse to size stations for drivers who do not pay for the delay that they cause.

    That is the continuous network design problem, which is bilevel and not convex, so no gap certifies it.
    """
    congested = any((own.delay_minutes * own.power).any() for own in (roads.links, *roads.link_sets))
    growing = [station.name for station in roads.stations if station.expand_capacity]
    if growing and (tolls == "none" or (tolls == "stations" and congested)):
        cause = (
            f'station "{growing[0]}" may be expanded, but without tolls on all congestion the best size '
            "cannot be proven: drivers change their plans and can fill a shorter queue again"
        )
        mend = "Use all tolls, or remove expand_capacity and see capacity_value for what one more unit saves"
        raise InputError(Problem(cause, mend, roads.source, "stations"))

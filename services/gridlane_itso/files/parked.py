"""The `parked` groups of a ``roads.toml``."""

from gridlane_itso.files.clock import read_span
from gridlane_itso.files.forms import ParkedForm
from gridlane_itso.model import DAY_HOURS, ParkedGroup
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.entries import Entry, Place, refuse_repeats
from gridlane_shared.reading.findings import quoted

_ROUNDING = 1e-9


def place_groups(entries: list[Entry[ParkedForm]], horizon: Horizon | None) -> tuple[ParkedGroup, ...]:
    """The sound groups. If the horizon could not be read, no time is at fault."""
    refuse_repeats(entries, "group")
    if horizon is None:
        return ()
    found = (_group(entry.form, horizon, entry.place) for entry in entries if entry.form)
    groups = tuple(group for group in found if group)
    first_day = all(not group.daily and max(group.arrive, group.leave) <= DAY_HOURS for group in groups)
    if groups and first_day and horizon.hours >= 2 * DAY_HOURS:
        cause = (
            f"each group stays only once in the {horizon.hours:g} hours, since its times count from the start"
        )
        entries[0].place.findings.warn(cause, 'For a stay on every day, write clock times such as "19:30"')
    return groups


def _group(form: ParkedForm, horizon: Horizon, place: Place) -> ParkedGroup | None:
    span = read_span({"arrive": form.arrive, "leave": form.leave}, horizon, place)
    if span is None:
        return None
    sizes = {key: value for key, value in form if key not in ("arrive", "leave")}
    group = ParkedGroup(arrive=span.begin, leave=span.end, daily=span.daily, **sizes)
    begin, hours = group.stays(horizon)[-1]
    most_kwh = group.kw * group.efficiency * hours
    if group.daily and horizon.hours % DAY_HOURS > _ROUNDING and begin + hours > horizon.hours + _ROUNDING:
        cause = f"the last daily stay of group {quoted(group.name)} outlasts the {horizon.hours:g} hours"
        place.refuse("leave", cause, "Make the horizon whole days, or give hours from the start")
    elif group.kwh > most_kwh * (1 + _ROUNDING):
        losses = f" and an efficiency of {group.efficiency:g}" if group.efficiency < 1 else ""
        cause = (
            f"group {quoted(group.name)} cannot get its {group.kwh:.9g} kWh: "
            f"a stay of {hours:g} h at {group.kw:g} kW{losses} gives at most {most_kwh:.9g} kWh"
        )
        place.refuse("kwh", cause, "Lower kwh, raise kw, or lengthen the stay")
    return group

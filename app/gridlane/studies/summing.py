"""Each policy summed over several dates, with one size for everything that is built."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from gridlane.results import Costs, Payments, Policy
from gridlane.results.comparison import DatedPolicy
from gridlane.studies.accounts import Outcome
from gridlane_dso.results import FeederSummary
from gridlane_ipso.results.records import Totals
from gridlane_shared.building import Built
from gridlane_shared.records import Record

T = TypeVar("T")
R = TypeVar("R", bound=Record)

_BY_PERIOD: dict[str, Any] = {"prices": {}, "demand_mw": {}, "workings": None}


class Dates:
    """The outcomes of one date after another. Only the hardest date keeps its figures by period."""

    def __init__(self) -> None:
        self._dates: dict[str, dict[str, Outcome]] = {}
        self.hardest = ""
        self._whole: Mapping[str, Outcome] = {}

    def add(self, date: str, outcomes: Mapping[str, Outcome]) -> None:
        """Take in one date."""
        if not self._whole or _hardness(outcomes["unmanaged"].policy) > _hardness(
            self._whole["unmanaged"].policy
        ):
            self.hardest, self._whole = date, outcomes
        self._dates[date] = {
            name: Outcome(own.amended(**_BY_PERIOD).policy, error=own.error) for name, own in outcomes.items()
        }

    def rows(self) -> tuple[DatedPolicy, ...]:
        """Each policy on each date."""
        fields = ("status", "costs", "totals", "saving")
        return tuple(
            DatedPolicy(date=date, policy=name, **{field: getattr(own.policy, field) for field in fields})
            for date, outcomes in self._dates.items()
            for name, own in outcomes.items()
        )

    def summed(self) -> dict[str, Outcome]:
        """The sums, without their savings. A policy that has no cost on some date has none in all."""
        found = {}
        for name, hardest in self._whole.items():
            by_date = {date: outcomes[name].policy for date, outcomes in self._dates.items()}
            error = sum(outcomes[name].error for outcomes in self._dates.values())
            found[name] = replace(hardest, roads={}, grid=None, error=error).amended(**_sums(by_date))
        return found


def _hardness(policy: Policy) -> tuple[float, ...]:
    """What is missing, then what is built, then the feeders' loading and voltage, and then the peak."""
    return (
        policy.missing_mwh or 0.0,
        round(sum(own.cost for own in policy.built), 2),
        round(max((own.max_loading for own in policy.feeders.values()), default=0.0), 4),
        round(max((-own.min_pu for own in policy.feeders.values()), default=0.0), 4),
        policy.totals.peak_mw if policy.totals else 0.0,
    )


def _sums(by_date: Mapping[str, Policy]) -> dict[str, Any]:
    days = list(by_date.values())
    sized = _largest(
        (one for own in days for one in own.built), lambda it: (it.kind, it.name), lambda it: it.amount
    )
    built = tuple(own.model_copy(update={"cost": own.cost * len(days)}) for own in sized)
    upgrades = (one for own in days for one in own.upgrades)
    breaches = (one for own in days for one in own.breaches)
    feeders = {
        name: [own.feeders[name] for own in days if own.feeders] for own in days for name in own.feeders
    }
    over = _added([own.over_limit_by_point for own in days])
    found: dict[str, Any] = {
        "built": built,
        "costs": _costs([own.costs for own in days], built),
        "promised_costs": _costs([own.promised_costs for own in days], built),
        "totals": summed_record(Totals, [own.totals for own in days], peak_mw=max),
        "payments": summed_record(Payments, [own.payments for own in days], by_operator=_added),
        "feeders": {
            name: summed_record(FeederSummary, own, min_pu=min, max_pu=max, max_loading=max)
            for name, own in feeders.items()
        },
        "upgrades": _largest(upgrades, lambda it: (it.feeder, it.kind, it.name), lambda it: it.mva),
        "breaches": _largest(
            breaches, lambda it: (it.feeder, it.kind), lambda it: abs(it.worst / it.limit - 1)
        ),
        "collapses": any(own.collapses for own in days),
        "loss_cost": sum(own.loss_cost for own in days),
        "over_limit_by_point": over,
        "over_limit_mwh": sum(over.values()),
        "missing_mwh": sum(own.missing_mwh or 0.0 for own in days) or None,
        "reason": f"So it is on each of the {len(days):,} dates, taken alone.",
        **dict.fromkeys(("gap", "saving", "promised_saving", "kept_share", "peak_at_most_mw")),
    }
    peaks_mw = [own.peak_at_most_mw or own.totals.peak_mw for own in days if own.totals]
    if found["totals"] and max(peaks_mw) > found["totals"].peak_mw:
        found["peak_at_most_mw"] = max(peaks_mw)
    if troubled := [date for date, own in by_date.items() if own.status != "optimal"]:
        date = min(troubled, key=lambda date: (by_date[date].costs is not None, by_date[date].settled))
        alike = sum(own.status == by_date[date].status for own in days)
        count = f"{alike:,} of {len(days):,} dates ended {by_date[date].status}."
        found |= {"status": by_date[date].status, "reason": f"{count} On {date}: {by_date[date].reason}"}
    return found


def _costs(days: Sequence[Costs | None], built: Sequence[Built]) -> Costs | None:
    """A price is for one horizon, so the one size that is built is paid for on every date."""
    costs, building = summed_record(Costs, days), sum((own.cost for own in built), 0.0)
    return costs and costs.model_copy(
        update={"building": building, "total": costs.total - costs.building + building}
    )


def summed_record(kind: type[R], days: Sequence[R | None], **ways: Callable[[Any], Any]) -> R | None:
    """Each field's sum, unless another way is given for it."""
    if None in days:
        return None
    columns = {name: [getattr(own, name) for own in days] for name in kind.model_fields}
    return kind(**{name: None if None in own else ways.get(name, sum)(own) for name, own in columns.items()})


def _added(days: Sequence[Mapping[str, float]]) -> dict[str, float]:
    names = dict.fromkeys(name for own in days for name in own)
    return {name: sum(own.get(name, 0.0) for own in days) for name in names}


def _largest(things: Iterable[T], key: Callable[[T], Hashable], size: Callable[[T], float]) -> tuple[T, ...]:
    """Of those with the same key, the one of the largest size."""
    return tuple({key(own): own for own in sorted(things, key=size)}.values())[::-1]

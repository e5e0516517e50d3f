"""The ways to size reserves. Each returns them by bus, and leaves what it has proven in the `Needs`."""

from collections.abc import Callable

from gridlane_ipso.reserves.bracket import Bracket
from gridlane_ipso.reserves.corners import exact, sampled
from gridlane_ipso.reserves.needs import Needs
from gridlane_ipso.reserves.uncertainty import Uncertainty
from gridlane_ipso.results import ReserveMethod
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import SolverError


def conservative(uncertainty: Uncertainty, needs: Needs) -> Floats:
    """A proven cover. Where cells do not come near the lower bound at once, the fixed rules are tried too."""
    bracket = Bracket(uncertainty, needs)
    bracket.start()
    if not bracket.is_fine:
        from gridlane_ipso.reserves.rules import affine_rule

        bracket.offer(affine_mw := affine_rule(uncertainty, needs.price))
        if affine_mw is None or not bracket.is_good:
            bracket.narrow()
    if not bracket.is_good:
        from gridlane_ipso.reserves.rules import shrinking_rule

        bracket.offer(shrinking_rule(uncertainty, needs.price))
    if bracket.cover_mw is None:
        raise SolverError("No rule for reserves was found.")
    return bracket.cover_mw


METHODS: dict[ReserveMethod, Callable[[Uncertainty, Needs], Floats]] = {
    "conservative": conservative,
    "exact": exact,
    "sampled": sampled,
}

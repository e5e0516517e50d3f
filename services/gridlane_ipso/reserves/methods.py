"""The ways to size reserves. Each returns them by bus, and leaves its cuts in the `MasterProblem`."""

from collections.abc import Callable

from gridlane_ipso.reserves.affine import affine_rule
from gridlane_ipso.reserves.master import MasterProblem
from gridlane_ipso.reserves.partitioning import AdaptivePartition
from gridlane_ipso.reserves.uncertainty import Uncertainty
from gridlane_ipso.reserves.vertices import exact, sampled
from gridlane_ipso.results import ReserveMethod
from gridlane_shared.arrays import Floats
from gridlane_shared.errors import SolverError


def conservative(uncertainty: Uncertainty, master: MasterProblem) -> Floats:
    """A proven cover. Where cells do not come near the lower bound at once, the fixed rules are tried too."""
    partition = AdaptivePartition(uncertainty, master)
    partition.start()
    if not partition.is_fine:
        partition.offer(affine_mw := affine_rule(uncertainty, master.price))
        if affine_mw is None or not partition.is_good:
            partition.narrow()
    if not partition.is_good:
        from gridlane_ipso.reserves.decision_rules import shrinking_rule

        partition.offer(shrinking_rule(uncertainty, master.price))
    if partition.cover_mw is None:
        raise SolverError("No rule for reserves was found.")
    return partition.cover_mw


METHODS: dict[ReserveMethod, Callable[[Uncertainty, MasterProblem], Floats]] = {
    "conservative": conservative,
    "exact": exact,
    "sampled": sampled,
}

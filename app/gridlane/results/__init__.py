"""What runs and studies give, and what their JSON files hold."""

from gridlane.results.capacity import Capacity, Headroom, Limit
from gridlane.results.comparison import Comparison, Payments, Policy
from gridlane.results.dispatch import Dispatch
from gridlane.results.runs import Costs, Result, owned_result
from gridlane.results.sweeps import Parameter, Sweep, SweepPoint

Saved = Result | Sweep | Comparison | Capacity | Dispatch

__all__ = [
    "Capacity",
    "Comparison",
    "Costs",
    "Dispatch",
    "Headroom",
    "Limit",
    "Parameter",
    "Payments",
    "Policy",
    "Result",
    "Saved",
    "Sweep",
    "SweepPoint",
    "owned_result",
]

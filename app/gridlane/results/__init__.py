"""What runs and studies give, and what their JSON files hold."""

from gridlane.results.capacity import Capacity as Capacity
from gridlane.results.capacity import Headroom as Headroom
from gridlane.results.capacity import Limit as Limit
from gridlane.results.comparison import Comparison as Comparison
from gridlane.results.comparison import Payments as Payments
from gridlane.results.comparison import Policy as Policy
from gridlane.results.dispatch import Dispatch as Dispatch
from gridlane.results.runs import Costs as Costs
from gridlane.results.runs import Result as Result
from gridlane.results.runs import owned_result as owned_result
from gridlane.results.sweeps import Parameter as Parameter
from gridlane.results.sweeps import Sweep as Sweep
from gridlane.results.sweeps import SweepPoint as SweepPoint

Saved = Result | Sweep | Comparison | Capacity | Dispatch

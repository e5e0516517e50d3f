"""These errors now live in `market`."""

from gridlane_coordinator.market import HorizonError as HorizonError
from gridlane_coordinator.market import UnknownPointError as UnknownPointError

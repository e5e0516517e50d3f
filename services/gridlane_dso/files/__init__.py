"""Reading the distribution operator's files: a ``feeders.toml`` with its networks, or a network alone."""

from gridlane_dso.files.feeders import FeedersReading, inspect_feeders, load_feeders, read_network
from gridlane_dso.files.network import Network
from gridlane_dso.files.radial import Radial, arrange

__all__ = [
    "FeedersReading",
    "Network",
    "Radial",
    "arrange",
    "inspect_feeders",
    "load_feeders",
    "read_network",
]

"""Reading the distribution operator's files: a ``feeders.toml`` with its networks, or a network alone."""

from gridlane_dso.files.feeders import (
    FeedersReading,
    arrange,
    inspect_feeders,
    load_feeders,
    read_network,
    read_networks,
)
from gridlane_dso.files.network import Layout, Network

__all__ = [
    "FeedersReading",
    "Layout",
    "Network",
    "arrange",
    "inspect_feeders",
    "load_feeders",
    "read_network",
    "read_networks",
]

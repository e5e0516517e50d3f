"""Gridlane prices a road network and a power grid together."""

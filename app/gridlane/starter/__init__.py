"""A first scenario from the files that a planner already has."""

from gridlane.starter.build import init

__all__ = ["init"]

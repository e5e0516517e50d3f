"""Parked groups and diaries: vehicles that choose when to charge and when to feed back."""

from gridlane_itso.parked.fleets import ParkedFleets, Schedule

__all__ = ["ParkedFleets", "Schedule"]

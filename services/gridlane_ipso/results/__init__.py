"""The grid operator's results: their records, and how they are read from a solution."""

from gridlane_ipso.results.records import GridResult, ReserveMethod, ReserveResult

__all__ = ["GridResult", "ReserveMethod", "ReserveResult"]

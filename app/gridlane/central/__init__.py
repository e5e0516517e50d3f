"""The central problem (22), for a person who holds both data sets.

It shares no solver code with the services, so it can check them. It is written to be read, not to be fast.
"""

from gridlane.central.planner import solve_centrally

__all__ = ["solve_centrally"]

"""The result of dispatching a grid on its own."""

from typing import Literal

from gridlane_ipso.results import GridResult


class Dispatch(GridResult):
    """What ``dispatch.json`` holds."""

    format: Literal[1, 2] = 1
    """2 where the figures are lists by period."""
    scenario: str = ""

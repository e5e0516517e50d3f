"""Where drivers pay for the delay that they cause others."""

from typing import Literal

TollRule = Literal["all", "stations", "none"]
"""On every road and at every station, which gives the optimum; only at stations; or nowhere."""

"""Tells an operator's owner how a long solve is getting on."""

import logging
import time

_QUIET_SECONDS = 5.0


class Progress:
    """Logs a line after a pass, at most one every few seconds. A short solve says nothing."""

    def __init__(self, periods: int, *, quiet: bool) -> None:
        self._periods, self._quiet, self._passes = periods, quiet, 0
        self._started = self._said = time.monotonic()

    def note(self, periods: int, gap: float, spending: float) -> None:
        """Count a pass, which ended with this gap in dollars on so many periods."""
        self._passes += 1
        now = time.monotonic()
        if self._quiet or now - self._said < _QUIET_SECONDS:
            return
        self._said = now
        logging.getLogger("gridlane.progress").info(
            "Roads: pass %d%s, gap %s (%.1e of all that drivers pay), %.0f s gone",
            self._passes,
            f" with {periods} of {self._periods} periods" if periods < self._periods else "",
            f"{gap:,.2f}",
            gap / spending if spending else 0.0,
            now - self._started,
        )

"""Live progress on standard error: one changing line on a terminal, and a line now and then in a log."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from gridlane.cli.terminal import console, note, plain
from gridlane_coordinator.driver import Watcher
from gridlane_coordinator.results import Round

LOGGED_ROUNDS = 30
"""A log gets each of the first rounds, and after them every tenth."""


@contextmanager
def watching(beginning: str, *, log_rounds: bool = True) -> Iterator[Watcher]:
    """A watcher that shows each round."""
    if not console(stderr=True).is_terminal:
        yield _log if log_rounds else lambda _: None
        return
    with console(stderr=True).status(plain(beginning)) as status:
        yield lambda played: status.update(plain(_describe(played)))


def bar() -> Progress:
    """A progress bar for a known number of runs."""
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    return Progress(*columns, console=console(stderr=True))


def _log(played: Round) -> None:
    if played.round <= LOGGED_ROUNDS or played.round % 10 == 0:
        note(_describe(played))


def _describe(played: Round) -> str:
    total_mw = played.charging_mw
    parts = [f"Round {played.round}: {total_mw.max():,.2f} MW" + " at the peak" * (total_mw.size > 1)]
    if played.mismatch_mw is not None and played.mismatch_price is not None:
        parts.append(f"mismatch {played.mismatch_mw:,.3f} MW and {played.mismatch_price:,.3f} per MWh")
    if played.reserves:
        parts.append(f"reserves {played.reserves.total_mw:,.2f} MW")
    return ", ".join(parts)

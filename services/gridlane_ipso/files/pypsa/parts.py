"""One component of a PyPSA network, with its defaults filled in and its faults noted by name."""

from collections.abc import Collection, Mapping
from functools import cache
from math import isnan

import numpy as np

from gridlane_ipso.files.pypsa.attributes import (
    APPLIED_SINCE,
    COMPONENTS,
    PLAIN_SETTINGS_SINCE,
    READ,
    RUNNING_COSTS,
    SETTINGS,
    dotted,
)
from gridlane_ipso.files.pypsa.snapshots import Window
from gridlane_ipso.files.pypsa.stored import MOST_CELLS, Cells, Stored, StoredTable, as_numbers
from gridlane_shared.arrays import Bools, Floats, Ints
from gridlane_shared.reading.findings import count, quoted, some
from gridlane_shared.reading.numbers import LARGEST_NUMBER
from gridlane_shared.reading.table import truth
from gridlane_shared.reading.text import standard_name


class Parts:
    """The active ones of a component. Arrays by period have the shape (parts, periods)."""

    def __init__(self, stored: Stored, kind: str, window: Window, running: Collection[int] = ()) -> None:
        """The rows `running` count as active."""
        self.kind, self.noun, self._defaults = kind, COMPONENTS[kind], READ[kind]
        self.table = stored.tables.get(kind) or StoredTable([], stored.findings)
        self.findings, self._window, self._version = self.table.findings, window, stored.version
        self._read: dict[str, Cells] = {}
        self._solved = "objective" in stored.facts
        self.names, self.rows = self.table.names, np.arange(len(self.table.names))
        """Their rows in the table, from 0."""
        self._keys = [standard_name(name) for name in self.names]
        first = {key: row for row, key in reversed(list(enumerate(self._keys)))}
        self.refuse(
            np.array([first[key] for key in self._keys]) != self.rows, "the name is taken", "Rename one"
        )
        if "active" in self._defaults:
            self.rows = np.flatnonzero(self.flags("active") | np.isin(self.rows + 1, list(running)))
            self.names = [self.names[row] for row in self.rows]
        self.index = {self._keys[row]: place for place, row in enumerate(self.rows.tolist())}
        self._unbuilt = np.zeros(len(self), dtype=np.bool_)

    def __len__(self) -> int:
        return len(self.rows)

    def refuse(self, faulty: Bools, cause: str, mend: str) -> None:
        """Note one fault for all the parts of a mask, which may be by period."""
        if faulty.any():
            self.findings.refuse(cause, mend, self._where(faulty))

    def warn(self, doubtful: Bools, cause: str, mend: str) -> None:
        """The same for a warning."""
        if doubtful.any():
            self.findings.warn(cause, mend, self._where(doubtful))

    def texts(self, attribute: str) -> list[str]:
        """A column of names or words."""
        default = str(self._defaults.get(attribute, ""))
        if attribute not in self.table.columns:
            return [default] * len(self)
        cells = self._cells(attribute).tolist()
        spelled = {
            cell: standard_name(cell) for cell in set(cells) if isinstance(cell, str) or not isnan(cell)
        }
        return [spelled.get(cell) or default for cell in cells]

    def flags(self, attribute: str) -> Bools:
        """A column of true and false."""
        flags = list(map(cache(truth), self.texts(attribute)))
        self.refuse(
            np.array([flag is None for flag in flags]), f"{attribute} is no flag", "Give True or False"
        )
        return np.array(flags, dtype=np.bool_)

    def numbers(self, attribute: str, *, endless: bool = False) -> Floats:
        """A column of numbers, which may be infinite if `endless`. A user's own column defaults to 0."""
        default = float(self._defaults.get(attribute, 0.0))
        if attribute not in self.table.columns:
            return np.full(len(self), default)
        cells = self._cells(attribute)
        if cells.dtype == object:
            cells, faulty = as_numbers(cells.tolist())
            self.refuse(faulty, f"{attribute} is no number", "Write a plain number")
        return self._within_range(attribute, np.where(np.isnan(cells), default, cells), endless)

    def by_period(self, attribute: str) -> Floats:
        """An attribute's series, or its plain value for those that have none."""
        periods = len(self._window.costed)
        if len(self) * periods > MOST_CELLS:
            cause = f"the {self.kind} have more than the limit of {MOST_CELLS:,} values in a series"
            raise self.findings.fatal(cause, "Pick fewer snapshots with [time]")
        values = np.repeat(self.numbers(attribute)[:, None], periods, axis=1)
        if attribute in SETTINGS and self.kind != "loads" and not self._fixes_plainly(attribute):
            values = self._ignoring(values, np.nan, f"a plain {attribute}", PLAIN_SETTINGS_SINCE)
        if attribute in self.table.series:
            values = self._with_series(attribute, values)
        return values * self._window.costed if attribute in RUNNING_COSTS else values

    def as_applied(self, attribute: str, values: Floats) -> Floats:
        """An attribute's values, or its default if the release that wrote the network did not use it."""
        since = APPLIED_SINCE.get((self.kind, attribute), ())
        if not () < self._version < since:
            return values
        return self._ignoring(values, float(self._defaults[attribute]), attribute, since)

    def _fixes_plainly(self, attribute: str) -> bool:
        beside_series = self._version >= (1,) and attribute in self.table.series
        return beside_series or not () < self._version < PLAIN_SETTINGS_SINCE

    def _ignoring(self, values: Floats, default: float, subject: str, since: tuple[int, ...]) -> Floats:
        cause = f"{subject} is left out, as by PyPSA {dotted(self._version)}, which wrote the network"
        mend = f"To apply it, export the network from PyPSA {dotted(since)} or later"
        self.warn(~np.isnan(values) & (values != default), cause, mend)
        return np.full_like(values, default)

    def _with_series(self, attribute: str, values: Floats) -> Floats:
        series, total = self.table.series[attribute](), self._window.total
        where, keys = f"{self.kind}, {attribute}", [standard_name(name) for name in series.names]
        if series.snapshots != total:
            cause = f"the series has {count(series.snapshots, 'row')} for {count(total, 'snapshot')}"
            raise series.findings.fatal(cause, "Give one row for each snapshot", where)
        if series.index and standard_name(series.index) in set(self._keys) - set(keys):
            cause = f"the first column, {quoted(series.index)}, must count the snapshots"
            raise series.findings.fatal(cause, "Put such a column before it", where)
        if unknown := sorted(set(keys) - {"", *self._keys}):
            cause = f"the series has columns for no {self.noun}: {some(unknown)}"
            series.findings.refuse(cause, "Correct or remove them", where)
        used = [column for column, key in enumerate(keys) if key in self.index]
        values[[self.index[keys[column]] for column in used]] = series.read(self._window.chosen)[:, used].T
        if not isnan(float(self._defaults[attribute])):
            self.refuse(np.isnan(values), f"the series of {attribute} has a gap", "Fill it in")
            values = np.where(np.isnan(values), self._defaults[attribute], values)
        return self._within_range(attribute, values, False)

    def buses(self, attribute: str, index: Mapping[str, int]) -> Ints:
        """The bus that each is connected to."""
        names = self.texts(attribute)
        buses = np.array([index.get(name, -1) for name in names], dtype=np.int64)
        if (buses < 0).any():
            unknown = some(dict.fromkeys(name for name in names if name not in index))
            self.refuse(
                buses < 0, f"{attribute} is {unknown}, and there is no such bus", "Name one of the buses"
            )
        return buses.clip(0)

    def size(self, attribute: str) -> Floats:
        """The nominal MW or MWh. An extendable part has its solved size, or else its present one."""
        present, extendable = self.numbers(attribute, endless=True), self.flags(f"{attribute}_extendable")
        fixed = self.numbers(f"{attribute}_set")
        if self._solved or f"{attribute}_opt" in self.table.columns:
            solved = self.numbers(f"{attribute}_opt", endless=True).clip(0)
            cause = f"extendable parts take their solved size, {attribute}_opt"
            self.warn(extendable, cause, "Costs and prices leave out what building costs, unlike PyPSA's")
            present = np.where(extendable, solved, present)
        else:
            cause = f"extendable parts were never solved, and keep their present size, {attribute}"
            self.warn(
                extendable, cause, "Optimise the network in PyPSA and export it again to use what it builds"
            )
            present = np.where(extendable & ~np.isnan(fixed), fixed, present)
            self._unbuilt = extendable & np.isnan(fixed)
        self.refuse(present < 0, f"{attribute} is negative", "Give 0 or more")
        return present.clip(0)

    def within(self, least: Floats, most: Floats, setting: str) -> tuple[Floats, Floats]:
        """Limits by period, drawn together where the attribute `setting` fixes a value."""
        fixed = self.as_applied(setting, self.by_period(setting))
        least, most = np.fmax(least, fixed), np.fmin(most, fixed)
        crossed = (
            (least > most + 1e-9 * np.abs(most).clip(1, LARGEST_NUMBER))
            | (least == np.inf)
            | (most == -np.inf)
        )
        self.refuse(crossed & np.isnan(fixed), "a lower limit lies above its upper limit", "Correct one")
        outside, cause = crossed & ~np.isnan(fixed), f"{setting} lies outside the limits"
        self.refuse(outside & ~self._unbuilt[:, None], cause, "Correct it or them")
        self.refuse(
            outside & self._unbuilt[:, None],
            f"{cause}: extendable parts that were never solved keep their present size, which is often 0",
            "Optimise the network in PyPSA and export it again, or give them a size",
        )
        return np.minimum(least, most), most

    def costs(self) -> tuple[Floats, Floats]:
        """The linear and the quadratic cost of the power, by period."""
        quadratic = self.by_period("marginal_cost_quadratic")
        self.refuse(quadratic < 0, "marginal_cost_quadratic is negative", "Prices need costs that are convex")
        return self.by_period("marginal_cost"), quadratic

    def _cells(self, attribute: str) -> Cells:
        if attribute not in self._read:
            self._read[attribute] = self.table.columns[attribute]()
        return self._read[attribute][self.rows]

    def _within_range(self, attribute: str, values: Floats, endless: bool) -> Floats:
        values = values.astype(np.float64)
        huge = np.abs(values) > LARGEST_NUMBER
        if endless or attribute.startswith("ramp_limit"):
            return np.where(huge, np.copysign(np.inf, values), values)
        self.refuse(huge, f"{attribute} is too large", f"Give a number of at most {LARGEST_NUMBER:g} in size")
        return np.where(huge, 0.0, values)

    def _where(self, mask: Bools) -> str:
        names = [self.names[place] for place in np.flatnonzero(mask.reshape(len(self), -1).any(axis=1))]
        if len(names) == 1:
            return f"{self.noun} {quoted(names[0])}"
        return f"{self.kind.replace('_', ' ')} {some(names, 5)}"


def times(per_unit: Floats, size: Floats) -> Floats:
    """A share by period of each part's size. None of an endless size is nothing."""
    return np.multiply(
        per_unit, size[:, None], out=np.zeros_like(per_unit), where=(per_unit != 0) & (size != 0)[:, None]
    )


def distinct(first: list[str], second: list[str], noun: str) -> list[str]:
    """Two components' names as one list. One of the second that the first has too is marked with its noun."""
    taken, own = set(map(standard_name, first)), set(second)
    names = list(first)
    for name in second:
        marked = name
        while standard_name(marked) in taken or (marked != name and marked in own):
            marked = f"{noun} {marked}"
        names.append(marked)
    return names

"""Which links cars may use."""

import re
from pathlib import Path

import numpy as np

from gridlane_itso.files.gmns.folder import find_table, is_there
from gridlane_shared.arrays import Bools
from gridlane_shared.reading.findings import Findings, count, some
from gridlane_shared.reading.table import Table, header_key, read_table

_CAR = re.compile(r"all|auto(mobile)?s?|cars?|c|drive|sov|da|motor(vehicle)?s?|vehicles?|ev")
_CAR_POOL = re.compile(r"hov\d*|carpools?|sr\d")
_OTHER = re.compile(
    r"walk(ing)?|w|ped(estrian)?s?|foot|bike|b|bicycle|cycle|bus|transit|t|rail(way)?|tram|ferry|trucks?"
    r"|aeroway|none"
)
_LETTERS = re.compile(r"[cbtw]{2,4}")
"""AequilibraE writes its modes as one word, with a letter each for car, bicycle, transit and walking."""

_NO_ROAD = re.compile(
    r"(foot|cycle|bike|walk|bridle)(way|path)|path|sidewalk|crosswalk|pedestrian|steps|walk|bike"
    r"|(light|mono)?rail(way)?|tram|subway|aeroway|busway"
)
_DEEPEST_GROUP = 3


class Uses:
    """The names in `allowed_uses`, with those that use_group.csv defines and `car_uses` adds."""

    def __init__(self, folder: Path, car_uses: list[str], findings: Findings) -> None:
        self._own = {use for written in car_uses for use in _split(written)}
        self._groups: dict[str, set[str]] = {}
        if is_there(path := find_table(folder, "use_group")):
            table = read_table(path, {"use_group": (), "uses": ()}, ["use_group", "uses"], findings)
            names = map(header_key, table.texts("use_group"))
            self._groups = dict(zip(names, map(_split, table.texts("uses")), strict=True))

    def for_cars(self, table: Table) -> Bools:
        """By allowed_uses, or where that is blank by facility_type. Doubts are warned of."""
        kinds = list(zip(table.texts("allowed_uses"), facilities(table), strict=True))
        verdicts, unknown, pooled = {}, set(), set()
        for written, facility in set(kinds):
            uses = self._members(written)
            if not uses:
                verdicts[written, facility] = not _NO_ROAD.fullmatch(header_key(facility))
            elif any(map(self._is_car, uses)):
                verdicts[written, facility] = True
            else:
                strange = {use for use in uses if not (_OTHER.fullmatch(use) or _CAR_POOL.fullmatch(use))}
                verdicts[written, facility] = bool(strange)
                unknown |= strange
                if not strange and any(map(_CAR_POOL.fullmatch, uses)):
                    pooled.add(written)
        if unknown:
            cause = f"links with the unknown allowed_uses {some(sorted(unknown))} are taken as open to cars"
            table.findings.warn(cause, "Write auto, walk or bike, or define the name in use_group.csv")
        if pooled:
            links = count(sum(written in pooled for written, _ in kinds), "link")
            pool = min(use for use in self._members(min(pooled)) if _CAR_POOL.fullmatch(use))
            cause = f"closed as only for car pools ({some(sorted(pooled), 3)}): {links}"
            table.findings.warn(cause, f'Set car_uses = ["{pool}"] in [network] to open them to every car')
        return np.array([verdicts[kind] for kind in kinds], dtype=np.bool_)

    def _is_car(self, use: str) -> bool:
        return use in self._own or bool(_CAR.fullmatch(use))

    def _members(self, written: str) -> set[str]:
        uses = _split(written)
        for _ in range(_DEEPEST_GROUP):
            uses = {member for use in uses for member in self._inside(use)}
        return uses

    def _inside(self, use: str) -> set[str]:
        if self._is_car(use):
            return {use}
        return self._groups.get(use) or (set(use) if _LETTERS.fullmatch(use) else {use})


def facilities(table: Table) -> list[str]:
    """Each link's kind of road, under whichever header the tool put it."""
    columns = map(table.texts, ("facility_type", "link_type_name", "link_type"))
    return [stated or named or coded for stated, named, coded in zip(*columns, strict=True)]


def _split(text: str) -> set[str]:
    return {header_key(use) for use in re.split(r"[,;|/]|\s(?!vehicle)", text.casefold())} - {""}

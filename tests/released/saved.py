"""Makes small saved folders of every kind, which later releases must open and resume.

At a release, and only then: ``python -m tests.released.saved NUMBER``.
"""

import shutil
import sys
import tempfile
import zipfile
from contextlib import chdir, suppress
from pathlib import Path

import gridlane
from tests import support

TIME = '[time]\nperiods = 4\nminutes = 360\nstart = "2030-01-07T00:00:00"\n'
LOADS = (0.6, 0.8, 0.9, 0.7, 0.65, 0.85, 0.95, 0.75)
TOWN = {
    "grid.toml": f"""format = 1
case = "corridor9.m"
co2_price = 10
points = [
  {{ name = "East", bus = 5, max_mw = 6, expand_mw = 20, expand_price = 30 }},
  {{ name = "West", bus = 7, max_mw = 40 }},
]
generators = [{{ generator = 2, fuel = "Coal", ramp_mw_per_h = 40, co2_t_per_mwh = 0.9 }}]
storage = [{{ name = "Store", bus = 8, mw = 10, mwh = 40, efficiency = 0.94 }}]
{TIME}[series]
load_scale = "load.csv"
""",
    "load.csv": "time,scale\n"
    + "".join(f"2030-01-{7 + n // 4:02} {n % 4 * 6:02}:00,{scale}\n" for n, scale in enumerate(LOADS)),
    "night.csv": "period,price\n1,20\n2,60\n3,60\n4,40\n",
    "roads.toml": f"""format = 1
value_of_time = 0.01
trip_profile = [0.1, 1, 0.8, 0.3]
links = [
  {{ from = "A", to = "B", km = 40, minutes = 30, delay_minutes = 5, capacity = 2000, power = 2 }},
  {{ from = "B", to = "C", km = 40, minutes = 30, delay_minutes = 5, capacity = 2000, power = 2 }},
  {{ from = "A", to = "D", km = 40, minutes = 32, delay_minutes = 5, capacity = 2000, power = 2 }},
  {{ from = "D", to = "C", km = 40, minutes = 32, delay_minutes = 5, capacity = 2000, power = 2 }},
]
trips = [{{ from = "A", to = "C", per_hour = 2000 }}]
vehicles = [{{ name = "ev", share = 1, battery_kwh = 30, initial_kwh = 10, kwh_per_km = 0.2 }}]
stations = [
  {{ name = "B", node = "B", point = "East", options_kwh = [6], kw = 50 }},
  {{ name = "D", node = "D", point = "West", options_kwh = [6], kw = 50 }},
]
parked = [{{ name = "homes", point = "East", count = 4000, arrive = 18, leave = 6, kwh = 9, kw = 7 }}]
{TIME}""",
    "roads.vans.toml": f'format = 1\nparked = "vans.csv"\n{TIME}',
    "vans.csv": "name,point,count,arrive,leave,kwh,kw,discharge_kw,spare_kwh,room_kwh,wear\n"
    "vans,West,900,12,6,40,11,11,15,5,8\n",
}
DATES = "2030-01-07,2030-01-08"
SCALES = (0.5, 1.0)
COMMANDS = {
    "day": (0, "run", "town", "--selfish"),
    "day-cut-short": (3, "run", "town", "--max-rounds", 3),
    "day-dual": (3, "run", "town", "--scheme", "subgradient", "--max-rounds", 3),
    "day-central": (0, "run", "town", "--scheme", "central"),
    "day-infeasible": (3, "run", "town", "--demand-scale", 20),
    "hour-cut-short": (3, "run", "corridor", "--scheme", "subgradient", "--reserves", "--max-rounds", 3),
    "comparison": (0, "compare", "town", "--tariff", "town/night.csv"),
    "capacity": (0, "capacity", "town"),
    "dispatch": (0, "dispatch", "town/grid.toml", "--demand", "West=20"),
    "sweep": (0, "sweep", "town", "--demand-scale", "0.5,1", "--workers", 1),
    "sweep-dates": (0, "sweep", "town", "--start", DATES, "--workers", 1),
}
"""By folder: the exit status, and the command that fills it."""


def archive(release):
    return Path(__file__).with_name(f"saved-{release}.zip")


def write_town(folder):
    """A day of four periods with two road operators, storage, and a connection that may grow."""
    folder.mkdir()
    shutil.copy(gridlane.EXAMPLE / "corridor9.m", folder)
    for name, text in TOWN.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def _interrupt(*_):
    raise KeyboardInterrupt


def _fill():
    write_town(Path("town"))
    for example in (gridlane.EXAMPLE, gridlane.DAY_EXAMPLE):
        shutil.copytree(example, example.name)
    for name, (status, *command) in COMMANDS.items():
        support.gridlane(*command, "--out", name, status=status)
    with suppress(KeyboardInterrupt):
        town = gridlane.load("town")
        gridlane.sweep(town, "demand_scale", SCALES, workers=1, out="sweep-unfinished", watcher=_interrupt)


if __name__ == "__main__":
    with (
        zipfile.ZipFile(archive(sys.argv[1]), "w", zipfile.ZIP_DEFLATED) as packed,
        tempfile.TemporaryDirectory() as top,
        chdir(top),
    ):
        _fill()
        for path in sorted(Path().rglob("*.*")):
            if path.suffix != ".html":  # pages are large, and can be drawn again
                packed.write(path)

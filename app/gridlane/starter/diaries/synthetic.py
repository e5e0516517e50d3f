"""Made-up days for a town without travel data: one tour from home for each car that is driven.

The figures are weighted means and deviations of the 2022 National Household Travel Survey's weekdays.
"""

from typing import NamedTuple

import numpy as np

from gridlane.starter.diaries.days import HOME, OTHER, WORK, Days, Diary, Trip

IDLE_SHARE = 0.31
MOST_DIARIES = 5000
"""Beyond this, each diary stands for several vehicles."""

_KMH = 46.0
_LONGEST_KM = 700.0


class _Tour(NamedTuple):
    share: float
    leave: tuple[float, float]
    back: tuple[float, float]
    """The mean and the deviation of the hour."""
    correlation: float
    km: tuple[float, float]
    """The mean for the day, and the deviation of its logarithm."""


_TOURS = {
    WORK: _Tour(0.4, (7.74, 2.19), (17.73, 2.78), 0.39, (50.5, 1.03)),
    OTHER: _Tour(0.6, (11.38, 3.9), (15.48, 4.11), 0.52, (46.1, 1.2)),
}


def synthetic_days(vehicles: int, random: np.random.Generator) -> Days:
    """Times are normal. Distances are log-normal and spread evenly, so that small fleets keep the mean."""
    from scipy.special import ndtri

    diaries: list[Diary] = []
    for place, tour in _TOURS.items():
        number = max(round(tour.share * min(vehicles * (1 - IDLE_SHARE), MOST_DIARIES)), 1)
        first, second = random.standard_normal((2, number))
        spread = np.exp(tour.km[1] * ndtri((random.permutation(number) + 0.5) / number))
        km = np.minimum(tour.km[0] * spread / spread.mean(), _LONGEST_KM)
        each_way = km / 2 / np.maximum(_KMH, km / 8)
        leave = (tour.leave[0] + tour.leave[1] * first).clip(3, 22)
        late = tour.correlation * first + np.sqrt(1 - tour.correlation**2) * second
        back = (tour.back[0] + tour.back[1] * late).clip(leave + 2 * each_way + 0.25, leave + 20)
        for begin, end, hours, half in zip(
            leave.tolist(), back.tolist(), each_way.tolist(), (km / 2).tolist(), strict=True
        ):
            trips = [Trip(begin, begin + hours, half, place), Trip(end - hours, end, half, HOME)]
            diaries.append(Diary(f"car {len(diaries) + 1}", tour.share / number, trips))
    return Days("", diaries, IDLE_SHARE, is_sample=True)

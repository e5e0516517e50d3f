"""OpenDSS's load shapes, as each period's mean."""

from datetime import datetime, timedelta

import numpy as np

from gridlane_dso.files.network import Device
from gridlane_dso.model import Complexes
from gridlane_dso.opendss.records import Description, Shape
from gridlane_shared.arrays import Floats
from gridlane_shared.horizon import Horizon


class Shapes:
    """The factors of one circuit for one horizon."""

    def __init__(self, description: Description, horizon: Horizon) -> None:
        self._shapes, self._horizon = description.shapes, horizon
        self._daily = {f"{one.kind}.{one.name}": one.daily for one in description.injectors}
        start = horizon.start or datetime.min
        first = (start - start.replace(month=1, day=1, hour=0, minute=0, second=0)) / timedelta(hours=1)
        self._edges = first + horizon.period_hours * np.arange(horizon.periods + 1)

    def apply(self, noun: str, devices: list[Device]) -> Complexes:
        """The devices' power by period. A date picks the yearly shape, and a lone hour has none."""
        mva = np.outer([device.mva for device in devices], np.ones(self._horizon.periods, np.complex128))
        means: dict[str, tuple[Floats, Floats | None]] = {}
        for row, device in zip(mva, devices if self._horizon.stated else (), strict=False):
            if not device.profile:
                continue
            name = device.profile if self._horizon.start else self._daily[device.id] or device.profile
            shape = self._shapes[name]
            if name not in means:
                own = None if shape.reactive is None else self._mean(shape, shape.reactive)
                means[name] = self._mean(shape, shape.active), own
            active, reactive = means[name]
            if shape.in_kw:
                ratio = device.mva.imag / device.mva.real if device.mva.real else 0.0
                row.real, row.imag = active / 1000, (active * ratio if reactive is None else reactive) / 1000
            else:
                row.real *= active
                row.imag *= active if reactive is None else reactive
        return mva

    def _mean(self, shape: Shape, values: Floats) -> Floats:
        hours = np.append(0.0, shape.hours)
        if not hours[-1] > 0:
            return np.full(self._horizon.periods, values[-1])
        summed = np.append(0.0, np.cumsum(values * np.diff(hours)))
        rounds, within = np.divmod(self._edges, hours[-1])
        return np.asarray(
            np.diff(rounds * summed[-1] + np.interp(within, hours, summed)) / np.diff(self._edges)
        )

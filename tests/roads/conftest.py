"""Models that several test files use."""

import numpy as np
import pytest

from gridlane_itso.files import load_roads
from tests.roads.brute_force import only_possible_trips
from tests.roads.builders import random_roads
from tests.support import CORRIDOR


@pytest.fixture(scope="session")
def corridor():
    return load_roads(CORRIDOR / "roads.toml")


@pytest.fixture(scope="session", params=[8, pytest.param(60, marks=pytest.mark.slow)])
def congested_models(request):
    """Small random models with stations, on which every trip can be made."""
    drawn = (random_roads(np.random.default_rng(seed), congested=True) for seed in range(request.param))
    return [model for model in map(only_possible_trips, drawn) if model and model.stations]


@pytest.fixture
def public_network(data, reference, tmp_path):
    """Writes the ``roads.toml`` of a public network as its published solution reads it."""

    def write(name):
        known, stem = reference["roads"].get(name, {"length_unit": "km"}), data / "data" / "tntp" / name
        path = tmp_path / f"{name}.toml"
        path.write_text(
            f"format = 1\n[network]\ntntp = '{stem}_net.tntp'\ntrips = '{stem}_trips.tntp'\n"
            + "".join(f"{key} = {known[key]!r}\n" for key in known if key.endswith(("_factor", "_unit"))),
            encoding="utf-8",
        )
        return path

    return write

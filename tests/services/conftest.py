"""Services that several tests share."""

import uuid

import pytest

from tests.services.markers import WITH_FEEDER, plant
from tests.services.processes import Servers


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    return Servers(tmp_path_factory)


@pytest.fixture(scope="package")
def itso(servers):
    with servers.operator("itso") as server:
        yield server


@pytest.fixture(scope="package")
def ipso(servers):
    with servers.operator("ipso") as server:
        yield server


@pytest.fixture(scope="session")
def with_feeder(tmp_path_factory):
    return plant(tmp_path_factory.mktemp("feeder"), WITH_FEEDER)


@pytest.fixture(scope="package")
def dso(servers, with_feeder):
    with servers.operator("dso", scenario=with_feeder) as server:
        yield server


@pytest.fixture(scope="package")
def counter(servers):
    with servers.counter() as server:
        yield server


@pytest.fixture
def run(counter):
    """The path of an open run at `counter`."""
    path = f"/v1/runs/{uuid.uuid4().hex}"
    counter.peer.put(path).raise_for_status()
    yield path
    counter.peer.delete(path)

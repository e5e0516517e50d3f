"""Starting a service: its options, its address and TLS."""

import re
import socket

import pytest
import trustme

from tests.services.processes import FILES, TOKENS, TOWNS, coordinate
from tests.support import CORRIDOR, gridlane

GRID = CORRIDOR / "grid.toml"


@pytest.mark.parametrize(
    ("options", "env", "words"),
    [
        (["--host", "0.0.0.0"], {}, "GRIDLANE_PEER_TOKEN"),
        ([], dict.fromkeys(TOKENS, "same"), "two different tokens"),
        (["--max-solve-seconds", "nan"], {}, "--max-solve-seconds: nan is no limit"),
        (["--demand-scale", "2"], {}, "only itso"),
        (["--tls-key", GRID], {}, "--tls-cert"),
        (["--tls-cert", GRID], {}, "PEM certificate"),
    ],
)
def test_a_bad_start_is_explained(options, env, words):
    assert words in gridlane("serve", "ipso", GRID, "--port", 0, *options, env=env, status=2).stderr


def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}" in gridlane("serve", "ipso", GRID, "--port", port, status=2).stderr


@pytest.mark.slow
def test_reserve_data_can_be_required(tmp_path):
    (tmp_path / "grid.toml").write_text(f"format = 1\ncase = '{CORRIDOR / 'corridor9.m'}'\n")
    done = gridlane("serve", "ipso", tmp_path / "grid.toml", "--port", 0, "--require-reserves", status=2)
    assert "reserve_price" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("side", FILES)
def test_an_operator_imports_neither_another_nor_the_coordinator(servers, with_feeder, side):
    scenario = with_feeder if side == "dso" else CORRIDOR
    with servers.operator(side, scenario=scenario, env=TOKENS | {"PYTHONPROFILEIMPORTTIME": "1"}) as server:
        assert server.url.startswith("http://127.0.0.1:")
        server.owner.get("/owner").raise_for_status()
        assert set(re.findall(r"gridlane_[a-z]+", server.log)) == {"gridlane_shared", f"gridlane_{side}"}


@pytest.mark.slow
def test_trips_can_be_scaled(servers, itso):
    def total_mw(server):
        reply = server.peer.post("/v1/demand", json={"prices": dict.fromkeys(TOWNS, 50)})
        return sum(reply.json()["demand_mw"].values())

    with servers.operator("itso", "--demand-scale", 0.5) as half:
        assert total_mw(half) == pytest.approx(total_mw(itso) / 2)


@pytest.mark.slow
def test_a_run_over_tls_needs_the_operators_authority(servers, tmp_path):
    authority = trustme.CA()
    certificate = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    certificate.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    certificate.private_key_pem.write_to_path(tmp_path / "key.pem")
    tls = ["--tls-cert", tmp_path / "cert.pem", "--tls-key", tmp_path / "key.pem"]
    with servers.operator("itso", *tls) as itso, servers.operator("ipso", *tls) as ipso:
        assert itso.url.startswith("https://")
        assert "not trusted" in coordinate(itso, ipso, status=4)
        assert coordinate(itso, ipso, "--ca", tmp_path / "ca.pem")["status"] == "optimal"
        assert itso.log + ipso.log == ""

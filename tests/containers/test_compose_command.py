"""``gridlane compose``: the file that it writes, beside the repository's own."""

import shutil

import pytest
import yaml

from gridlane import containers
from tests.app.commands import command
from tests.support import CORRIDOR, ROOT

FURTHER = ("buses", "taxis", "trucks", "vans")


@pytest.fixture
def scenario(tmp_path):
    folder = shutil.copytree(CORRIDOR, tmp_path / "city")
    for name in FURTHER:
        (folder / f"roads.{name}.toml").touch()
    return folder


def written(folder, *options):
    file = command("compose", folder, "--json", *options).json["file"]
    with open(file, encoding="utf-8") as text:  # noqa: PTH123
        return yaml.safe_load(text)


def test_each_operator_has_a_container_volumes_and_a_network_of_its_own(scenario):
    for name in ("feeders.toml", "feeders.north.toml"):
        (scenario / name).touch()
    file = written(scenario)
    operators = ["itso", "itso-2", "itso-3", "itso-4", "itso-5", "dso", "dso-2", "ipso"]
    services = file["services"]
    assert list(services) == ["setup", *operators, "coordinator", "report"]
    assert services["setup"]["command"][3:] == operators
    assert [services[name]["command"].split()[-1] for name in operators] == ["itso"] * 5 + ["dso"] * 2 + [
        "ipso"
    ]
    networks = [network for name in operators for network in services[name]["networks"]]
    assert len(set(networks)) == len(operators) and services["coordinator"]["networks"] == networks
    assert list(file["networks"]) == [*networks, "report"]
    volumes = [
        mount.split(":")[0] for name in (*operators, "coordinator") for mount in services[name]["volumes"]
    ]
    assert volumes == list(file["volumes"])


def test_the_isolation_is_that_of_the_repositorys_file(scenario):
    ours = yaml.safe_load((ROOT / "docker-compose.yml").read_text(encoding="utf-8"))["services"]
    services = written(scenario)["services"]
    listing = {
        "setup": {"build", "command", "environment", "volumes"},
        "coordinator": {"networks", "depends_on"},
    }
    for name in services.keys() & ours.keys():
        assert services[name].keys() == ours[name].keys() - {"labels"}
        for key in services[name].keys() - listing.get(name, set()):
            assert services[name][key] == ours[name][key], (name, key)
    assert all(mount["read_only"] for mount in services["setup"]["volumes"][:3])


def test_paths_start_at_the_file_and_stay_text(scenario, tmp_path):
    folder = scenario.rename(tmp_path / 'my "${HOME}": city é')
    (folder / "roads.a\nb: 1.toml").touch()
    setup = written(folder, "--out", tmp_path)["services"]["setup"]
    assert [mount["source"] for mount in setup["volumes"][:2]] == [
        './my "$${HOME}": city é',
        './my "$${HOME}": city é/..',
    ]
    assert (tmp_path / setup["build"]["context"] / "Dockerfile").is_file()


def test_without_the_source_it_says_how_to_get_the_image(scenario, monkeypatch):
    monkeypatch.setattr(containers, "CHECKOUT", scenario)
    said = command("compose", scenario)
    assert "docker build" in said.err and "roads.vans.toml" in said.out
    assert "build" not in written(scenario, "--force")["services"]["setup"]


@pytest.mark.parametrize(("name", "mend"), [("docker-compose.yml", "--force"), ("compose.yaml", "--out")])
def test_a_users_file_is_neither_replaced_nor_hidden(scenario, name, mend):
    (scenario / name).write_text("mine")
    assert mend in command("compose", scenario, status=2).err
    assert [file.read_text() for file in scenario.glob("*compose*")] == ["mine"]


def test_a_folder_without_a_scenario_is_refused(tmp_path):
    assert "roads.toml: there is no such file" in command("compose", tmp_path / "absent", status=2).err
    assert not list(tmp_path.iterdir())


def test_the_image_has_a_mount_point_for_every_container_that_is_allowed():
    assert (ROOT / "Dockerfile").read_text().count(f"-%g 2 {containers.MOST_OF_A_KIND})") == 2

"""An OpenDSS file is a script: what it may do, and how it may fail."""

import os
import sys

import psutil
import pytest

from gridlane_dso.opendss import sandbox, script
from gridlane_dso.opendss.engine import Language
from gridlane_dso.opendss.syntax import read_places
from gridlane_shared.errors import InputError
from gridlane_shared.reading.findings import Findings
from tests.feeders.circuits import BASES, STREET


@pytest.fixture(scope="module")
def language():
    return Language()


@pytest.fixture
def checked(tmp_path, monkeypatch, language):
    """The commands that OpenDSS would be given for a text."""
    (tmp_path / "scratch").mkdir()
    monkeypatch.chdir(tmp_path / "scratch")

    def commands(text, **files):
        for name, own in {"Master": text, **files}.items():
            (tmp_path / f"{name}.dss").write_text(own, encoding="utf-8")
        found = script.Script(tmp_path / "Master.dss", language, lambda *_: None)
        return [" ".join(command.text.split()) for command in found.commands]

    return commands


@pytest.mark.parametrize(
    ("text", "commands"),
    [
        ("ne line.a b c len = 2, units=km ! c1=3", ['new "line.a" bus1=b bus2=c length=2 units=km']),
        ("New object=Circuit.x\n~ pu=1 // 2", ['new "circuit.x"', 'edit "vsource.source" pu=1']),
        ("line.a.r1=(1 2 /) 3\nx0=4", ['edit "line.a" r1=(1 2 /) x1=3', 'edit "line.a" x0=4']),
        ("/* a\nDOScmd b\n*/\nvar @kw=5\nedit load.a kw=@KW", ['edit "load.a" kw=5']),
        ("solve\nsolve mode=yearly number=35040\nsolve\nset mode=snap\nsolve", ["solve", "solve"]),
        ("set loadm=p, datapath=. editor=vi demandinterval=yes recorder=yes", ["set loadmodel=p"]),
        ("sh v\nexp voltages out.csv\nsa circuit dir=..\nplot\nfileedit x\ndump\nalign x", []),
        ("new loadshape.a act=d action=Sngsave action=norm memory=y", ['new "loadshape.a" action=norm']),
        (
            "new energymeter.a line.b 1 save\nnew monitor.a action=save",
            ['new "energymeter.a" element=line.b terminal=1', 'new "monitor.a"'],
        ),
        (
            "new regcontrol.../../a deb=yes\nnew swtcontrol.a action=o",
            ['new "regcontrol.../../a"', 'new "swtcontrol.a" action=o'],
        ),
    ],
)
def test_opendss_is_given_only_what_describes_a_circuit(checked, text, commands):
    assert checked(text) == commands


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("DOScmd echo", "may not start a program"),
        ("dos echo", "may not start a program"),
        ("var @a=doscmd\n@a echo", "may not start a program"),
        ('"doscmd" echo', "may not start a program"),
        ("new generator.g UserModel=mine", "may not load a library"),
        ("new generator.g\nmore shaftm=mine", "may not load a library"),
        ("new generator.g d=1 mine", "may not load a library"),
        ("storage.s.dynadll=mine", "may not load a library"),
        ("batchedit pvsystem..* userm=mine", "may not load a library"),
        ("select capcontrol.c\nusermodel=mine", "may not load a library"),
        ("new 'generator.g\" usermodel=mine \"'", "cannot be read"),
        ('new generator.g kw=(1) kvar="2) usermodel=(mine" user=x', "may not load a library"),
        ("new load.a kw=@result", "has no value"),
        ("distribute kw=5", "is not run"),
        ("newactor", "is not run"),
        ("redirect master", "includes itself"),
        ("compile other.dss", "includes itself"),
        ("redirect missing.dss", 'no file "missing.dss"'),
        ("new line.a lenght=2", 'no property "lenght"'),
        ("new lyne.a", "no object of OpenDSS"),
        ("frobnicate", "no command"),
    ],
)
def test_the_rest_is_refused_with_its_line(checked, text, said):
    with pytest.raises(InputError, match=said) as caught:
        checked(text, other="redirect Master.dss")
    assert caught.value.problems[0].where.startswith("line ")


def test_files_that_multiply_each_other_are_cut_short(checked, monkeypatch):
    monkeypatch.setattr(script, "MOST_LINES", 500)
    with pytest.raises(InputError, match="more than 500 lines"):
        checked("redirect f0", f12="", **{f"f{n}": 2 * f"redirect f{n + 1}\n" for n in range(12)})


def test_coordinates_that_cannot_be_read_are_named(tmp_path):
    path, findings = tmp_path / "xy.csv", Findings()
    path.write_text("bus,x,y\nA, −1.5, 2 ! here\n\nb;1;2\nc (1) 2\nd nan 2\ne\xa03\t4\n", encoding="utf-8")
    assert read_places(path, findings) == {"a": (-1.5, 2), "e": (3, 4)}
    assert "line 4: a bus and two numbers cannot be read on 3 lines" in str(findings.warnings[0])


def test_a_script_leaves_nothing_behind(tmp_path, monkeypatch):
    for name in ("model", "temporary"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    monkeypatch.chdir(tmp_path)
    writing = f"""\
set datapath="{tmp_path}" demandinterval=yes tracecontrol=yes log=yes recorder=yes querylog=yes
New Loadshape.../../shape npts=2 mult=[1 2] action=dblsave
New EnergyMeter.m Line.Trunk action=save
Edit RegControl.A debugtrace=yes
Solve
Export voltages "{tmp_path}/voltages.csv"
Save circuit dir="{tmp_path}/saved"
Show voltages
"""
    (tmp_path / "model" / "Mästare ü.dss").write_text(STREET + BASES + writing, encoding="utf-8")
    before = sorted(tmp_path.rglob("*"))
    found = sandbox.describe(tmp_path / "model" / "Mästare ü.dss")
    assert sorted(tmp_path.rglob("*")) == before
    assert 'commands that write files are not run: "export", "save"' in str(found.warnings[0])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("! nothing", "makes no circuit"),
        ("new circuit.a\n\nnew line.b linecode=none_such", "line 3: OpenDSS says"),
    ],
)
def test_opendss_s_own_errors_are_passed_on(tmp_path, text, said):
    (tmp_path / "Master.dss").write_text(text)
    with pytest.raises(InputError, match=said):
        sandbox.describe(tmp_path / "Master.dss")


ENDLESS = "New Load.Huge bus1=Mill kv=12.47 kw=90000 vminpu=0 vlowpu=0\nSet maxiterations=2000000000\nSolve\n"


@pytest.mark.slow
def test_an_endless_solve_is_stopped_at_its_line(tmp_path, monkeypatch):
    (tmp_path / "Master.dss").write_text(text := STREET + BASES + ENDLESS)
    monkeypatch.setattr(sandbox, "STEP_SECONDS", 4.0)
    with pytest.raises(InputError, match=f"line {text.count(chr(10))}: OpenDSS was stopped .* endless loop"):
        sandbox.describe(tmp_path / "Master.dss")
    assert not [one for one in psutil.Process().children() if "gridlane_dso.opendss" in one.cmdline()]


def test_a_crash_is_an_error(tmp_path, monkeypatch):
    (tmp_path / "dss.py").write_text("import os\nos._exit(11)\n")
    monkeypatch.setattr(sys, "path", [os.fspath(tmp_path), *sys.path])
    with pytest.raises(InputError, match="OpenDSS crashed"):
        sandbox.describe(tmp_path / "Master.dss")


def test_the_extra_is_named_where_it_is_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(sandbox, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"gridlane\[feeders\]"):
        sandbox.describe(tmp_path / "Master.dss")

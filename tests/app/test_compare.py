"""``compare``, its tariffs, and runs without tolls."""

from dataclasses import replace

import pytest

import gridlane
from gridlane.studies.tariffs import read_tariffs
from gridlane_shared.reading.findings import Findings
from tests.app.commands import command

DAY = gridlane.DAY_EXAMPLE


@pytest.fixture(scope="module")
def scenario():
    return gridlane.load(DAY)


@pytest.fixture(scope="module")
def comparison(scenario, day):
    tariffs = {"night-rate": DAY / "night-rate.csv", "flat": 50}
    return gridlane.compare(scenario, tariffs, coordinated=day)


def table(header, rows):
    return "\n".join([header, *(f"{period},{row}" for period, row in enumerate(rows, 1))])


def test_no_policy_within_the_limits_beats_coordination(comparison, day):
    served = [own for own in comparison.policies.values() if own.costs and not own.over_limit_mwh]
    assert len(served) == 5
    assert min(own.costs.total for own in served) >= day.costs.total - day.gap
    saving = comparison.policies["unmanaged"].costs.total - day.costs.total
    assert comparison.finding.startswith(f"Coordination saves ${saving:,.0f} a day")


def test_a_policy_that_cannot_be_served_is_a_row_with_its_reason():
    found = gridlane.compare(gridlane.load().vary(demand_scale=1.2))
    unmanaged = found.policies["unmanaged"]
    assert (unmanaged.status, unmanaged.costs, found.policies["coordinated"].status) == (
        "infeasible",
        None,
        "optimal",
    )
    assert f"missed by {unmanaged.missing_mwh:,.2f} MW" in unmanaged.reason and "Branch" in unmanaged.reason
    assert "With unmanaged charging, the grid cannot serve" in found.finding


def test_who_pays_adds_up(comparison):
    unmanaged, flat, best = (comparison.policies[name] for name in ("unmanaged", "flat", "coordinated"))
    assert flat.charging_mw == pytest.approx(
        unmanaged.charging_mw, abs=1e-3
    )  # ties go to the earliest period
    assert unmanaged.payments.en_route + unmanaged.payments.parked == pytest.approx(
        50 * unmanaged.totals.charging_mwh
    )
    paid = best.payments
    assert paid.en_route + paid.parked == pytest.approx(paid.by_operator[""])
    assert paid.by_operator[""] == pytest.approx(paid.charging_at_grid_prices, rel=1e-3)
    assert paid.tolls > 0 and paid.fees > 0


def test_limits_of_points_are_lifted_and_the_excess_counted():
    corridor = gridlane.load().vary(demand_scale=0.5)
    points = tuple(replace(point, max_mw=20.0) for point in corridor.grid.points)
    found = gridlane.compare(replace(corridor, grid=replace(corridor.grid, points=points)), tolls="none")
    unmanaged, best = found.policies["unmanaged"], found.policies["coordinated"]
    assert unmanaged.over_limit_mwh == pytest.approx(
        sum(max(mw - 20, 0) for mw in unmanaged.demand_mw.values())
    )
    assert unmanaged.over_limit_mwh > 10 and best.over_limit_mwh == 0
    assert (best.status, best.payments.tolls, best.payments.fees) == ("optimal", 0, 0)
    assert "equilibrium with no tolls" in best.reason


def test_the_command_saves_and_never_replaces_a_tariff(tmp_path, no_drawing):
    tariff = tmp_path / "policies.csv"
    tariff.write_text("price\n80\n")
    arguments = ("compare", gridlane.EXAMPLE, "--tariff", tariff, "--out")
    assert "did not write it" in command(*arguments, tmp_path, "--force", status=2).err
    said = command(*arguments, tmp_path / "out", "--json").json
    assert list(said["policies"]) == ["unmanaged", "policies", "day-ahead", "coordinated"]
    assert gridlane.read_comparison(tmp_path / "out").model_dump(mode="json") == said
    assert "Who pays" in command(*arguments, tmp_path / "out", "--force").out


@pytest.mark.parametrize(
    ("text", "davis", "winters"),
    [
        (table("period,price", [80] * 24), 80, 80),
        (table("period,Price ($/kWh)", [0.08] * 24), 80, 80),
        (table("period,cents per kWh", [8] * 24), 80, 80),
        (table("period,Davis,price", ["-5,80"] * 24), -5, 80),
        ("hour;USD/MWh\n" + "".join(f"{hour};80,5\n" for hour in range(24)), 80.5, 80.5),
    ],
)
def test_tariffs_as_people_write_them(scenario, tmp_path, text, davis, winters):
    (tmp_path / "mine.csv").write_text(text)
    prices = read_tariffs([tmp_path / "mine.csv"], scenario, Findings())["mine"]
    assert [*prices["Davis"], *prices["Winters"]] == pytest.approx([davis] * 24 + [winters] * 24)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("a", table("period,price", [80] * 23), "23 rows for 24 periods"),
        ("a", table("period,price", [80] * 24).replace("\n7,80", ""), "period 7 is missing"),
        ("a", table("period,Wintres", [80] * 24), 'unknown point.*"Winters"'),
        ("a", table("period,Davis", [80] * 24), 'no price for the point "Winters"'),
        ("a", table("period,price", [0.12] * 24), r"look like \$/kWh"),
        ("a", table("period,usd_per_kwh", [120] * 24), r"looks like \$/MWh"),
        ("unmanaged", table("period,price", [80] * 24), "already a policy"),
    ],
)
def test_a_bad_tariff_is_refused_with_its_cause(scenario, tmp_path, name, text, said):
    (tmp_path / f"{name}.csv").write_text(text)
    with pytest.raises(gridlane.InputError, match=rf"{name}\.csv.*{said}"):
        gridlane.compare(scenario, [tmp_path / f"{name}.csv"], starting=pytest.fail)


@pytest.mark.slow
def test_unmanaged_sioux_falls_matches_the_reference(data, reference):
    known = reference["days"]["siouxfalls-day"]["unmanaged"]
    scenario = gridlane.load(data / "cases" / "siouxfalls-day")
    found, beside_a_run = (
        gridlane.compare(scenario, **options).policies["unmanaged"]
        for options in ({"max_rounds": 1}, {"coordinated": gridlane.solve(scenario)})
    )
    assert found.costs == beside_a_run.costs
    assert found.costs.total == pytest.approx(known["total_cost"], abs=50)
    assert found.totals.peak_mw == pytest.approx(known["peak_mw"], abs=0.05)


@pytest.mark.slow
def test_sioux_falls_without_tolls_matches_the_reference(data, reference):
    known = reference["no_tolls"]["siouxfalls"]
    result = command("run", data / "cases" / "siouxfalls", "--tolls=none", "--json").json
    assert result["costs"]["total"] == pytest.approx(known["total_cost"], rel=1e-5)
    assert result["prices"] == pytest.approx(known["prices"], abs=0.10)

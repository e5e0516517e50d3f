"""``compare`` and ``capacity`` on a feeder of one branch, whose flow has a formula, and on real ones."""

import csv
import math

import pytest
from pytest import approx

import gridlane
from gridlane.report import capacity_page, comparison_page
from gridlane.studies.capacity import _Search
from gridlane.tables import frames
from gridlane_dso.service.operator import FeederOperator
from tests.app.commands import command
from tests.app.sites import feeder, parked
from tests.reports.samples import words

FLEET = parked(300, 10, 10, 2)
"""3 MWh, which unmanaged come in the first of two hours."""


def bought(mw):
    """What the feeder takes in. At 1 pu that is also its current."""
    return (1 - math.sqrt(1 - 4 * 0.02 * mw)) / (2 * 0.02)


def delivered(mva):
    return mva - 0.02 * mva**2


def test_a_policy_that_breaks_the_band_is_costed_by_its_exact_flow(tmp_path):
    scenario = feeder(tmp_path, [100, 100], FLEET)
    run = gridlane.solve(scenario)
    found = gridlane.compare(scenario, coordinated=run)
    unmanaged, best = found.policies["unmanaged"], found.policies["coordinated"]
    assert (unmanaged.costs.total, best.costs.total) == approx((100 * bought(3), 200 * bought(1.5)), abs=0.03)
    flow = unmanaged.feeders["F"]
    assert (flow.min_pu, flow.added_loss_mwh) == approx((1 - 0.02 * bought(3), bought(3) - 3))
    assert (unmanaged.totals.charging_mwh, unmanaged.loss_cost) == approx((3, 100 * (bought(3) - 3)))
    assert unmanaged.demand_mw == {"P": approx([3, 0]), "S": approx([bought(3), 0])}
    assert [(own.kind, own.name) for own in unmanaged.breaches] == [
        ("low voltage", "2")
    ] and not best.breaches
    assert "less on losses" in found.finding and "less on energy" not in found.finding
    assert "the lowest voltage is 0.936 pu and 1 feeder breaks its limits" in found.finding
    with pytest.raises(gridlane.InputError, match="its feeders have other"):
        gridlane.compare(feeder(tmp_path, [100, 100], FLEET, rating=9), coordinated=run)


def test_every_policy_pays_for_its_upgrades_and_coordination_defers_them(tmp_path, no_drawing):
    options = {"keys": ",min_pu=0.9,transformer_price=40", "point": ",max_mw=2,expand_mw=0.5,expand_price=30"}
    feeder(tmp_path / "s", [100, 100], FLEET, rating=2, **options)
    actual = ("--actual", tmp_path / "s")
    said = " ".join(command("compare", tmp_path / "s", *actual, "--out", tmp_path / "out").out.split())
    found = gridlane.read_comparison(tmp_path / "out")
    unmanaged, best = found.policies["unmanaged"], found.policies["coordinated"]
    assert unmanaged.costs.building == approx(40 * (bought(3) - 2) + 30 * 1)
    assert unmanaged.costs.total == approx(unmanaged.promised_costs.total)
    assert (unmanaged.over_limit_mwh, best.costs.building, best.kept_share) == approx((0.5, 0, 1), abs=0.01)
    assert "needs an upgrade of 1 transformer, and coordination defers 1 of them" in said
    assert "For each of the 300 EVs, it spends $0.26 less on building" in said
    row = frames(found)["policy_upgrades"].iloc[0]
    assert (row["to_add_mva"], row["loading_percent"]) == approx((bought(3) - 2, 50 * bought(3)))
    assert (row["policy"], row["deferred"]) == ("unmanaged", True)
    assert "Upgrades by policy" in words(comparison_page(found))


def test_dates_are_summed_and_what_is_built_has_one_size(tmp_path, no_drawing):
    """36 MWh fill one half of the day. Spreading them saves $75 of connection, and pays on one date."""
    rows = ("01 00:00,50", "01 12:00,52", "02 00:00,90", "02 12:00,20")
    (tmp_path / "p.csv").write_text("time,price\n" + "".join(f"2024-03-{row}\n" for row in rows))
    time = "\n[time]\nperiods = 2\nminutes = 720\nstart = 2024-03-01"
    point = '{name="P",max_mw=0,expand_mw=9,expand_price=50}'
    (tmp_path / "grid.toml").write_text(f'prices = "p.csv"\npoints = [{point}]{time}')
    (tmp_path / "roads.toml").write_text(parked(300, 120, 10, 24) + time)
    said = command("compare", tmp_path, "--start", "2024-03-01:2024-03-02", "--out", tmp_path / "out").out
    found = gridlane.read_comparison(tmp_path / "out")
    unmanaged, best = found.policies["unmanaged"], found.policies["coordinated"]
    each = [own.costs.building for own in found.dates if own.policy == "coordinated"]
    assert each == approx([75, 150], abs=0.3)
    assert (unmanaged.costs.generation, best.costs.generation) == approx((36 * 140, 36 * 71), abs=0.3)
    for own in (unmanaged, best):
        assert (own.built[0].amount, own.costs.building) == approx((3, 2 * 150), rel=1e-3)
        assert (own.totals.charging_mwh, own.totals.peak_mw) == approx((72, 3), rel=1e-3)
    assert best.saving == approx(36 * 69, abs=0.5) and "saves $2,484 over 2 dates" in said
    assert (
        f"300 EVs and a year of such dates, it spends ${36 * 69 / 300 * 365 / 2:,.0f} less" in found.finding
    )
    page = words(comparison_page(found))
    assert "Costs are sums over 2 dates" in page and "All load" not in page


@pytest.mark.parametrize(
    ("options", "fits_mw", "limit"),
    [
        ({}, 0.95 * 0.05 / 0.02, ("bus", "2")),
        ({"rating": 2}, delivered(2), ("transformer", "transformer 1")),
        ({"point": ",max_mw=1"}, 1, ("point", "P")),
        ({"grid": ",max_mw=2"}, delivered(2), ("point", "S")),
    ],
)
@pytest.mark.parametrize("few_slots", [100, 0], ids=["program", "balanced"])
def test_capacity_names_what_sets_it(tmp_path, monkeypatch, few_slots, options, fits_mw, limit):
    monkeypatch.setattr("gridlane.studies.capacity.FEW_SLOTS", few_slots)
    found = gridlane.capacity(feeder(tmp_path, [100, 100], FLEET, **options))
    assert (found.coordinated.scale, found.unmanaged.scale) == approx((fits_mw / 1.5, fits_mw / 3), rel=2e-3)
    if "grid" not in options:
        assert max(1.5 * found.coordinated.scale, 3 * found.unmanaged.scale) <= fits_mw + 1e-4
    for own, periods in ((found.coordinated, (1, 2)), (found.unmanaged, (1,))):
        assert [(one.kind, one.name, one.periods) for one in own.limits] == [(*limit, periods)]


def test_generated_columns_find_the_same_capacity(tmp_path, monkeypatch):
    monkeypatch.setattr("gridlane.studies.parked_columns.MOST_SLOTS", 0)
    found = gridlane.capacity(feeder(tmp_path, [100, 100], FLEET))
    assert found.coordinated.scale == approx(2.375 / 1.5, rel=2e-3)


def test_capacity_tells_when_an_upgrade_is_needed(tmp_path, no_drawing):
    feeder(tmp_path / "s", [100, 100], FLEET, rating=1, keys=",transformer_price=40")
    said = command("capacity", tmp_path / "s", "--out", tmp_path / "out").out
    found = gridlane.read_capacity(tmp_path / "out")
    assert found.coordinated.scale == approx(2.375 / 1.5, rel=2e-3)
    assert found.without_upgrades["coordinated"].scale == approx(delivered(1) / 1.5, rel=2e-3)
    (first,) = found.upgrades
    assert (first.kind, first.parked_vehicles, first.deferred) == ("transformer", approx(98, rel=2e-3), True)
    assert "F: transformer 1" in said and "When upgrades are needed" in words(capacity_page(found))


@pytest.mark.parametrize("few_slots", [100, 0], ids=["program", "balanced"])
def test_capacity_does_not_count_on_drivers_fleeing_to_fast_chargers(tmp_path, monkeypatch, few_slots):
    """Each of 300 cars needs 10 kWh. Its battery holds 8, so it buys 2 on the road, and 8 at home."""
    monkeypatch.setattr("gridlane.studies.capacity.FEW_SLOTS", few_slots)
    columns = "vehicle,count,battery_kwh,kwh_per_km,depart,arrive,km,point,kw,road_point,road_kw"
    (tmp_path / "d.csv").write_text(f"{columns}\ncar,300,8,0.2,1.5,2,50,P,50,S,150\n")
    found = gridlane.capacity(feeder(tmp_path, [100, 100], 'diaries = "d.csv"', rating=2))
    assert found.coordinated.scale is None
    assert found.same_road_stops.scale == approx(2 * delivered(2) / 2.4, rel=4e-3)
    (first,) = found.upgrades
    assert first.scale == approx(found.unmanaged.scale, rel=2e-3) == approx(delivered(2) / 2.4, rel=4e-3)
    assert first.deferred and "can serve 1.6 times this fleet with coordination" in found.finding


@pytest.mark.slow
@pytest.mark.parametrize("name", ["baran-wu-day", "oberrhein-day", "siouxfalls-feeders", "town-day"])
def test_unmanaged_charging_meets_the_reference(data, reference, name):
    known = reference["local"][name]["unmanaged"]
    found = gridlane.compare(gridlane.load(data / "cases" / name), max_rounds=1).policies["unmanaged"]
    feeders = found.feeders.values()
    assert found.costs.total == approx(known["total_cost"], rel=1e-5)
    assert min(own.min_pu for own in feeders) == approx(known["min_pu"], abs=1e-3)
    if name != "siouxfalls-feeders":  # where drivers are indifferent between stations on different feeders
        assert sum(own.added_loss_mwh for own in feeders) == approx(known["added_loss_mwh"], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "schemes"), [("baran-wu-day", ("central", "admm")), ("oberrhein-day", ("admm",))]
)
def test_runs_agree_with_a_feeders_capacity(data, name, schemes):
    """Just inside it, baran-wu-day's night price must creep from 160 to 336 before the sides agree."""
    scenario = gridlane.load(data / "cases" / name)
    scale = gridlane.capacity(scenario).coordinated.scale
    inside, beyond = (
        [gridlane.solve(scenario.vary(demand_scale=share * scale), scheme=scheme) for scheme in schemes]
        for share in (0.99, 1.01)
    )
    assert {own.status for own in inside} == {"optimal"} and {own.status for own in beyond} == {"infeasible"}
    assert abs(inside[-1].costs.total - inside[0].costs.total) <= inside[-1].gap + inside[0].gap


def test_the_load_scale_reaches_the_feeders():
    town = gridlane.load(gridlane.EXAMPLE.with_name("town"))
    (before,), (after,) = (own.dsos[""].feeders for own in (town, town.vary(load_scale=0.5)))
    assert before.consumers_mva.any()
    assert before.load_mva - after.load_mva == approx(before.consumers_mva / 2)


@pytest.mark.slow
def test_the_fleet_at_a_towns_capacity_is_charged_and_just_fills_a_transformer(data, monkeypatch):
    demands, worded = [], _Search._headroom

    def keep_demand(search, hosted, *rest):
        demands.append(dict(zip(search.hosting.points, hosted.demand_mw.tolist(), strict=True)))
        return worded(search, hosted, *rest)

    monkeypatch.setattr(_Search, "_headroom", keep_demand)
    folder = data / "cases" / "oberrhein-day"
    scenario = gridlane.load(folder)
    found = gridlane.capacity(scenario).coordinated
    assert [(own.kind, own.name) for own in found.limits] == [("transformer", "HV/MV Transformer 1")]
    assert found.reason.endswith("fleet.")
    flow = FeederOperator(*scenario.dsos.values()).serve(demands[0]).feeders["Town"]
    assert flow.min_pu >= 0.96 - 1e-5 and flow.max_loading == approx(1, abs=1e-5)
    needed_mwh = dict.fromkeys(demands[0], 0.0)
    for row in csv.DictReader((folder / "parked.csv").read_text().splitlines()):
        needed_mwh[row["point"]] += float(row["count"]) * float(row["kwh"]) / float(row["efficiency"]) / 1e3
    assert all(sum(demands[0][point]) >= found.scale * mwh - 1e-6 for point, mwh in needed_mwh.items())


@pytest.mark.slow
def test_the_towns_diaries_end_at_the_reference_on_its_feeders(data, reference):
    result, known = gridlane.solve(gridlane.load(data / "cases" / "town-day")), reference["local"]["town-day"]
    assert result.status == "optimal" and result.rounds <= 60
    assert abs(result.costs.total - known["total_cost"]) <= result.gap + known["gap"]
    assert result.feeders["Town"].max_loading == pytest.approx(1, abs=0.002)

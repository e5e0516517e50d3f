"""Prices as markets publish them, for a grid and for a tariff."""

import csv
import json
from datetime import datetime, timedelta

import pytest

import gridlane
from gridlane.studies.tariffs import read_tariffs
from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.findings import Choices, Findings
from gridlane_shared.reading.prices import open_prices, read_prices
from tests.files.samples import refusal, write

MAY = datetime(2024, 5, 13)


def prices(path, start=MAY, periods=2, minutes=60, timezone=None, **columns):
    findings = Findings(choices=Choices(columns, timezone))
    found = read_prices(path, Horizon(periods, minutes, start), findings)
    return found.per_mwh.tolist(), found.currency, " ".join(map(str, findings.warnings))


def filed(folder, text):
    return write(folder, {"p.txt": text}) / "p.txt"


def two_hours(header, first, second):
    return f"time;{header}\n2024-05-13 00:00;{first}\n2024-05-13 01:00;{second}\n"


@pytest.mark.parametrize(
    ("header", "first", "second", "currency"),
    [
        ("Day-ahead Price [EUR/MWh];Currency", "80;EUR", "-5;EUR", "€"),
        ("Volume (MWh);Preis in ct/kWh", "900;8", "950;-0,5", ""),
        ("Unit rate (p/kWh)", "8", "-0.5", "£"),
        ("Pris (øre/kWh)", "8", "-0,5", ""),
        ("NOK_per_kWh", "0.08", "-0.005", "NOK"),
        ("Name;LBMP ($/MWHr)", "WEST;80", "WEST;-5", "$"),
        ("DE", "80", "-5", ""),
    ],
)
def test_any_table_with_a_time_and_a_price(tmp_path, header, first, second, currency):
    assert prices(filed(tmp_path, two_hours(header, first, second))) == (
        pytest.approx([80, -5]),
        currency,
        "",
    )


def test_an_unstated_unit_or_column_is_asked_for(tmp_path):
    path = filed(tmp_path, two_hours("price", 0.08, 0.1))
    assert '--column price="price ($/kWh)"' in refusal(prices, path)
    assert prices(path, price="price (€/kWh)") == ([80, 100], "€", "")
    path = filed(tmp_path, two_hours("NO1;NO2", "3;4", "5;6"))
    assert 'lacks price; it has "time", "NO1", "NO2"' in refusal(prices, path)
    assert prices(path, price="NO2")[0] == [4, 6]
    assert 'no one column is headed "NO3"' in refusal(prices, path, price="NO3")


def document(*periods, curve="A03"):
    series = (
        f"<TimeSeries><curveType>{curve}</curveType><Period><timeInterval><start>2024-05-12T{begin}:00Z</start>"
        f"<end>2024-05-12T{end}:00Z</end></timeInterval><resolution>PT{step}M</resolution>"
        + "".join(
            f"<Point><position>{n}</position><price.amount>{x}</price.amount></Point>" for n, x in points
        )
        + "</Period></TimeSeries>"
        for begin, end, step, points in periods
    )
    return f'<Publication_MarketDocument xmlns="urn:x">{"".join(series)}</Publication_MarketDocument>'


def test_entsoe_omits_repeated_prices_and_mixes_steps(tmp_path):
    periods = [(10, 12, 60, [(1, 30)]), (12, 13, 15, [(1, 40), (3, 60)]), (10, 12, 15, [(1, 99)])]
    path, noon = filed(tmp_path, document(*periods)), datetime(2024, 5, 12, 12)
    values, currency, warned = prices(path, noon, 6, 30)
    assert (values, currency) == ([30, 30, 30, 30, 40, 60], "€")
    assert "into the market's own, CET" in warned and "main auction: 1 series" in warned
    assert prices(path, noon, 1, timezone="UTC")[0] == [50]
    assert "has a gap" in refusal(prices, filed(tmp_path, document(*periods[:2], curve="A01")), noon, 3)


def test_xml_entities_are_never_read(tmp_path):
    text = '<!DOCTYPE d [<!ENTITY x "30">]>' + document((10, 12, 60, [(1, "&x;")]))
    assert "has a DOCTYPE" in refusal(prices, filed(tmp_path, text))
    assert "not valid XML" in refusal(prices, filed(tmp_path, text.split("]>")[1]))


def test_the_downloads_of_entsoe_and_octopus(data):
    folder = data / "data/prices"
    assert prices(folder / "FR_prices.xml", datetime(2023, 5, 7), 48)[0][:3] == [106.78, 95.02, 90]
    text = (folder / "ES_day_ahead_price.xml").read_text(encoding="utf-8")
    expected = []
    for period in text.split("<Period>")[1:]:
        points = [point.replace("<", ">").split(">") for point in period.split("<Point>")[1:]]
        given, repeats = {int(point[2]): float(point[6]) for point in points}, 1 + 3 * ("PT60M" in period)
        expected += [given[max(n for n in given if n <= at // repeats + 1)] for at in range(96)]
    assert prices(folder / "ES_day_ahead_price.xml", datetime(2025, 9, 29), 384, 15)[:2] == (expected, "€")
    path = folder / "octopus_agile_2020-05-23.json"
    pence = [row["value_inc_vat"] for row in json.loads(path.read_bytes())["results"]][::-1]
    found = prices(path, datetime(2020, 5, 23, 1), 11, 30)
    assert found[:2] == (pytest.approx([10 * price for price in pence]), "£")


def test_smards_year(data):
    path = data / "data/prices/smard-2024.csv"
    assert len(open_prices(path, Findings()).stamps(Horizon()).begins) == 8784
    values, currency, warned = prices(path, datetime(2024, 5, 12), 24)
    assert (values[13], currency) == (-135.45, "€") and 'those of "Deutschland/Luxemburg' in warned
    assert prices(path, datetime(2024, 10, 27), 24)[0][1:4] == pytest.approx([84, (82.23 + 80.43) / 2, 79.41])
    assert prices(path, datetime(2024, 3, 31), 24, price="Belgien")[0][1:4] == [76.83, 76.83, 52.68]


@pytest.mark.slow
def test_every_hour_of_smards_year(data):
    path, expected = data / "data/prices/smard-2024.csv", {}
    for row in list(csv.reader(path.read_text(encoding="utf-8").splitlines(), delimiter=";"))[1:]:
        price = float(row[2].replace(".", "").replace(",", "."))
        expected.setdefault(datetime.strptime(row[0], "%d.%m.%Y %H:%M"), []).append(price)
    for first in range(0, 8784, 672):
        start = datetime(2024, 1, 1) + timedelta(hours=first)
        for hour, price in enumerate(prices(path, start, min(672, 8784 - first))[0]):
            own = expected.get(start + timedelta(hours=hour), [66.71])
            assert price == pytest.approx(sum(own) / len(own))


@pytest.fixture(scope="module")
def corridor():
    return gridlane.load(gridlane.DAY_EXAMPLE)


def tariff(folder, scenario, header, row):
    path = filed(folder, "\n".join([f"period,{header}", *(f"{n},{row}" for n in range(1, 25))]))
    found = read_tariffs([path], scenario, Findings())["p"]
    return found["Davis"][0], found["Winters"][0]


@pytest.mark.parametrize("header", ["Davis ($/MWh)", "price_Davis", "Davis [USD per MWh]"])
def test_a_points_column_with_a_unit_is_that_points_alone(tmp_path, corridor, header):
    assert 'no price for the point "Winters"' in refusal(tariff, tmp_path, corridor, header, "80")
    assert tariff(tmp_path, corridor, f"{header},Winters (ct/kWh),price", "80,3,9") == (80, 30)


@pytest.mark.parametrize("header", ["Davs ($/MWh)", "Davis peak price"])
def test_a_header_that_may_mean_a_point_is_not_taken_for_all(tmp_path, corridor, header):
    assert "unknown point" in refusal(tariff, tmp_path, corridor, header, "80")


def test_a_markets_download_is_a_tariff(data, corridor):
    findings = Findings()
    for name, first in (("smard-2024.csv", 0.1), ("FR_prices.xml", 106.78)):
        (found,) = read_tariffs([data / "data/prices" / name], corridor, findings).values()
        assert found["Davis"][0] == found["Winters"][0] == first
    assert "has no start" in str(findings.warnings)

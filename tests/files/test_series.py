"""Series by period, in each form that a table may have, and each fault of one."""

import random
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pytest

from gridlane_shared.errors import InputError
from gridlane_shared.horizon import HOUR, Horizon
from gridlane_shared.reading.findings import Findings
from gridlane_shared.reading.series import read_list, read_series
from gridlane_shared.reading.time import read_time
from tests.files.samples import changed, refusal, write

START = datetime(2020, 2, 3)
THREE = Horizon(3, 60, START)


def read(folder, text, horizon=THREE, findings=None, **options):
    path = write(folder, {"s.csv": text}) / "s.csv"
    columns = read_series(path, horizon, findings or Findings(), **options)
    return {name: values.tolist() for name, values in columns.items()}


def stamped(form="%Y-%m-%d %H:%M", first=START - timedelta(days=1), rows=72, minutes=60, header="time"):
    """A table whose value is the row's number from 0."""
    moments = (first + timedelta(minutes=minutes * row) for row in range(rows))
    return f"{header},A\n" + "".join(f"{moment:{form}},{row}\n" for row, moment in enumerate(moments))


def counted(days, month=2):
    rows = (
        f"2020,{month},{day},{n},{100 * day + n}\n" for day, last in days.items() for n in range(1, last + 1)
    )
    return "Year,Month,Day,Period,A\n" + "".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        "A\n24\n25\n26\n",
        "period,A\n1,24\n2,25\n3,26\n",
        ",A\n0,24\n1,25\n2,26\n",
        "Load, in MW\n\nHour;A\n0;24,0\n1;25,0\n2;26,0\n;\n",
        "Load\nA\n24,0\n25,0\n26,0\n",
        "A,time\n24,00:00\n25,01:00\n26,02:00\n",
        "time,A\n2020-02-03 02:00,26\n2020-02-03 01:00,25\n2020-02-03,24\n",
        stamped(),
        stamped("%Y.0,%m.0,%d.0,%H.0", header="year,month,day,hour"),
        stamped("%Y-%m-%dT%H:%M:%S-08:00", header=""),
        stamped('"%d.%m.%Y %H:%M"', header="Zeit"),
        stamped("%d/%m/%Y %H:%M"),
        stamped("%m/%d/%y %I:%M %p"),
        stamped("%Y/%m/%d,%H:%M", header="Date,Time"),
        stamped("%Y,%m,%d,%H", header="year,month,day,hour"),
    ],
    ids=lambda text: text[:30],
)
def test_each_form_gives_the_same_periods(tmp_path, text):
    assert read(tmp_path, text, names=["A"]) == {"A": [24, 25, 26]}


def test_counted_periods_take_their_length_from_the_day(tmp_path):
    assert read(tmp_path, counted({2: 24, 3: 24})) == {"A": [301, 302, 303]}
    assert read(tmp_path, counted({3: 48})) == {"A": [301.5, 303.5, 305.5]}
    assert read(tmp_path, counted({3: 3}), Horizon(3, 15, START)) == {"A": [301, 302, 303]}


def test_a_coarser_series_holds_and_a_finer_one_is_averaged(tmp_path):
    assert read(tmp_path, stamped(), Horizon(6, 15, START))["A"] == [24, 24, 24, 24, 25, 25]
    assert read(tmp_path, stamped(first=START, minutes=15))["A"] == [1.5, 5.5, 9.5]
    astride = Horizon(2, 90, START + timedelta(minutes=30))
    assert read(tmp_path, stamped(), astride)["A"] == pytest.approx([24 + 2 / 3, 26 + 1 / 3])


@pytest.mark.parametrize("form", ["%H:%M", "%H"])
def test_clock_times_hold_on_every_day(tmp_path, form):
    late = Horizon(3, 60, START + timedelta(hours=23))
    assert read(tmp_path, stamped(form, rows=24, header="hour"), late)["A"] == [23, 0, 1]


def test_faults_outside_the_horizon_do_no_harm(tmp_path):
    text = changed(stamped(), "2020-02-02 05:00,5\n", "", "04:00,52", "03:00,oops")
    assert read(tmp_path, text)["A"] == [24, 25, 26]
    after_a_long_day = Horizon(2, 60, datetime(2020, 11, 2))
    assert read(tmp_path, counted({1: 25, 2: 24}, 11), after_a_long_day)["A"] == [201, 202]


def test_a_longer_table_without_a_start_is_read_from_its_first_row_with_a_warning(tmp_path):
    findings = Findings()
    assert read(tmp_path, stamped(), Horizon(2), findings)["A"] == [0, 1]
    assert "no start, so the series is read from 2020-02-02 00:00" in str(findings.warnings[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A\n1\n2\n", "line 3: the series is short: it has 2 rows for 3 periods"),
        ("A\n1\n2\n3\n4\n", "line 5: the series is too long"),
        ("period,A\n1,1\n3,1\n4,1\n", "line 3: the series has a gap: period 2 is missing"),
        ("period,A\n1,1\n1,1\n2,1\n", "line 3: period 1 is repeated"),
        (stamped(rows=26), "line 27: the series is short: it ends at 2020-02-03 02:00"),
        (
            stamped(rows=5),
            "runs from 2020-02-02 00:00 to 2020-02-02 05:00, and the periods begin at 2020-02-03",
        ),
        (
            changed(stamped(), "2020-02-03 01:00,25\n", ""),
            "line 27: the series has a gap from 2020-02-03 01:00",
        ),
        (changed(stamped(), "2020-02-03 02:00,26\n", ""), "a gap from 2020-02-03 02:00 to 2020-02-03 03:00"),
        (changed(stamped(), "02:00,26", "01:00,26"), "line 28: the time 2020-02-03 01:00 is repeated"),
        (changed(stamped(), "01:00,25", "01:00,"), "line 27: A is empty"),
        (changed(stamped(), "01:00,25", "01:00,-1"), 'line 27: A is "-1", which is out of range'),
        (changed(stamped(), "01:00,25", "01:00,25,5"), "line 27: the row has 3 cells and the header 2"),
        (changed(stamped(), "02-03 01", "02-30 01"), 'line 27: "2020-02-30 01:00" is no date'),
        ("A,B\n1,1\n2,2\n3,3\n", 'line 1: the column "B" is unknown: there is no such area'),
        ("A,Area A\n1,1\n2,2\n3,3\n", 'line 1: the column "Area A" is there twice'),
        ("Month,Day,A\n1,1,1\n", "Give Year, Month and Day"),
        ("A\n", "the table has no rows"),
    ],
    ids=lambda text: text[:30],
)
def test_each_fault_gets_one_message_with_its_place(tmp_path, text, message):
    said = refusal(read, tmp_path, text, names=["A"], noun="area")
    assert message in said and "s.csv" in said and "\n" not in said


def test_units_and_remarks_in_a_series(tmp_path):
    for text in ("A (kW),note\n500,low\n1500,\n0,\n", "hour,A\n-,kW\n1,500\n2,1500\n3,0\n"):
        assert read(tmp_path, text, names=["A"], unit="MW") == {"A": [0.5, 1.5, 0]}
    findings = Findings()
    assert read(tmp_path, "Load (%)\n50\n100\n0\n", findings=findings) == {"Load (%)": [0.5, 1, 0]}
    assert "per cent" in str(findings.warnings[0])


def test_lists_have_a_number_for_each_period():
    findings = Findings("f.toml")
    assert read_list(2, THREE, findings, "key").tolist() == [2, 2, 2]
    assert "key: the series is short: it has 2 values" in refusal(read_list, [1, 2], THREE, findings, "key")
    assert "the file has no [time]" in refusal(read_list, [1, 2], HOUR, findings, "key")
    for faulty in ("2", True, -1, float("nan"), [1]):
        assert "key[2]: " in refusal(read_list, [1, faulty, 3], THREE, findings, "key")


@pytest.mark.parametrize("start", [START, START.date(), "2020-02-03", "2020-02-03 00:00"])
def test_a_start_may_be_a_date_or_text(start):
    assert read_time({"periods": 3, "start": start}, Findings()) == THREE
    assert read_time({"periods": 3, "start": "1999-01-01"}, Findings(), start) == THREE


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ({"periods": 673}, "time.periods: 673 cannot be used"),
        ({"period": 3}, 'Did you mean "periods"?'),
        ({"start": "2020-02-03T00:00Z"}, "has a time zone"),
        ({"start": "3 Feb"}, "is no date and time"),
        (24, "time: 24 cannot be used"),
    ],
)
def test_faults_of_time(written, message):
    findings = Findings()
    assert read_time(written, findings) is None
    assert message in str(findings.problems[0])


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_damaged_tables_give_finite_values_or_a_message(tmp_path):
    dice, sound = random.Random(0), 0
    samples = [
        stamped(first=START, rows=4),
        stamped("%H:%M", rows=4),
        counted({3: 4}),
        "hour,A\n0,1\n1,2\n2,3\n",
    ]
    words = [*',;\n"-:/.09', "", "0000", "99999999", "1e400", "nan", "Z", "²", "24:00", "0001-01-01"]
    for _ in range(600):
        text = dice.choice(samples)
        for _ in range(dice.randint(1, 3)):
            place = dice.randrange(len(text) + 1)
            text = text[:place] + dice.choice(words) + text[place + dice.randrange(5) :]
        with suppress(InputError):
            columns = read(tmp_path, text, dice.choice([THREE, Horizon(3), Horizon(5, 20, START)]))
            assert np.isfinite(list(columns.values())).all()
            sound += 1
    assert 0 < sound < 400

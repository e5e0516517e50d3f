"""The ways in which publishers tell the time, and the days on which clocks change."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from gridlane_shared.horizon import Horizon
from gridlane_shared.reading.account import recording
from gridlane_shared.reading.findings import Choices, Findings
from gridlane_shared.reading.moments import read_cell, since_midnight
from gridlane_shared.reading.series import read_series
from gridlane_shared.reading.zones import moment_of
from tests.files.samples import changed, refusal
from tests.files.test_series import read, stamped

JULY = datetime(2024, 7, 13)
HOUR = timedelta(hours=1)


def table(header, line, first=JULY - 24 * HOUR, rows=72, step=HOUR):
    """The value is the row's number from 0, and `line` writes the time at which it begins."""
    return "\n".join([f"{header},A", *(f"{line(first + row * step)},{row}" for row in range(rows))])


def day(folder, text, start=JULY, timezone=None, **columns):
    findings = Findings(choices=Choices(columns, timezone))
    values = read(folder, text, Horizon(24, 60, start), findings, names=["A"])["A"]
    return values, " ".join(map(str, findings.warnings))


def to_24(at):
    return f"{at:%m/%d/%Y} {at.hour + 1:02}:00"


FORMS = {
    "Hour Ending": to_24,
    "Interval Ending": lambda at: f"{at + HOUR}",
    "Zeit bis": lambda at: f"{at + HOUR:%d.%m.%Y %H:%M}",
    "Intervallende": lambda at: f"{at + HOUR}",
    "Fin": lambda at: f"{at + HOUR:%d/%m/%Y %Hh%M}",
    "SETTLEMENTDATE": lambda at: f"{at + HOUR:%Y/%m/%d %H:%M:%S}",
    "valid_to,valid_from": lambda at: f"{at + HOUR},{at}",
    "Datum,von,bis": lambda at: f"{at:%d.%m.%Y,%H:%M},{at + HOUR:%H:%M}",
    "Date,End Time": lambda at: f"{at:%Y-%m-%d},{at + HOUR:%H:%M}",
    "Date,HE": lambda at: f"{at:%m/%d/%Y},{at.hour + 1}",
    "OPR_DT,OPR_HR,OPR_INTERVAL": lambda at: f"{at:%Y-%m-%d},{at.hour + 1},0",
    "Date,Hour Ending": lambda at: f"{at:%Y-%m-%d} 00:00:00,HE{at.hour + 1:02}",
    "DeliveryDate,HourEnding,DSTFlag": lambda at: f"{at:%m/%d/%Y},{at.hour + 1:02}:00,N",
    "Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour": lambda at: (
        f"{at:%m/%d/%Y},{at.hour + 1},{at + HOUR:%m/%d/%Y %I:%M:%S %p},{at + 8 * HOUR:%m/%d/%Y %I:%M:%S %p}"
    ),
    "Data Date,Hour Number": lambda at: f"{at:%m/%d/%Y},{at.hour + 1}",
    "datetime_beginning_utc,datetime_beginning_ept": lambda at: f"{at + 4 * HOUR},{at}",
    "MTU (CET/CEST)": lambda at: f"{at:%d.%m.%Y %H:%M} - {at + HOUR:%d.%m.%Y %H:%M}",
    "Lieferzeit": lambda at: f"{at:%d.%m.%Y %H:%M}-{at + HOUR:%H:%M}",
    "Dato,Timer": lambda at: f"{at:%d-%m-%Y},{at:%H} - {at + HOUR:%H}",
    "from,until": lambda at: f"{at},{at:%Y-%m-%d %H}:59:59",
    "Date": lambda at: f"{(at - datetime(1899, 12, 30)) / (24 * HOUR):.6f}",
    "Datum,Stunde": lambda at: f"{(at - datetime(1899, 12, 30)).days},{at.hour}",
    "Data,Ora": lambda at: f"{at:%Y%m%d},{at.hour + 1}",
    "When": lambda at: f'"{at:%b %d, %Y %I:%M %p}"',
}


@pytest.mark.parametrize("header", FORMS)
def test_each_publishers_form_gives_the_same_day(tmp_path, header):
    assert day(tmp_path, table(header, FORMS[header])) == (list(range(24, 48)), "")


@pytest.mark.parametrize("header", ["Hour Ending (PT)", "Hr_End"])
def test_a_word_is_enough_for_the_hour_beside_a_date(tmp_path, header):
    text = table(f"Trade Date,{header}", FORMS["Date,HE"])
    values, warned = day(tmp_path, f"Report from 2024-07-01, to date\nMade,2024-08-01 10:00\n{text}")
    assert values == list(range(24, 48)) and f'"{header}" is taken for hour' in warned


def test_settlement_periods_are_half_hours_even_in_part_of_a_day(tmp_path):
    text = "SETTLEMENT_DATE,SETTLEMENT_PERIOD,A\n" + "".join(f"13-JUL-2024,{n},{n}\n" for n in range(1, 5))
    assert read(tmp_path, text, Horizon(2, 60, JULY))["A"] == [1.5, 3.5]


def test_a_date_cell_beside_an_hour_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Date", "Hour Ending", "A"), *((JULY, hour, hour) for hour in range(1, 25))]:
        book.active.append(row)
    book.save(tmp_path / "load.xlsx")
    assert read_series(tmp_path / "load.xlsx", Horizon(2, 60, JULY), Findings())["A"].tolist() == [1, 2]


def test_ends_under_a_plain_header_are_never_silent(tmp_path):
    values, warned = day(tmp_path, table("time", to_24))
    assert values[0] == 24 and "read as ends" in warned
    text = table("time", lambda at: at + HOUR)
    values, warned = day(tmp_path, text)
    assert values[0] == 23 and '--column end="time"' in warned
    assert day(tmp_path, text, end="time") == (list(range(24, 48)), "")


def test_a_zone_in_a_header_or_a_cell_is_turned_into_the_local_one(tmp_path):
    unix = table("timestamp", lambda at: int(at.replace(tzinfo=UTC).timestamp()))
    for text in (table("time (UTC)", str), table("time", lambda at: f"{at}Z"), unix):
        values, warned = day(tmp_path, text)
        assert values[0] == 24 and "in UTC" in warned
        with recording() as account:
            assert day(tmp_path, text, timezone="Europe/Berlin") == (list(range(22, 46)), "")
        assert "turned from UTC into Europe/Berlin" in account[0]


def test_spans_of_the_clock_may_differ_and_pass_midnight(tmp_path):
    for text in ("from,to,A\n07:00,22:00,3\n22:00,07:00,1\n", "hours,A\n07:00-22:00,3\n22:00-07:00,1\n"):
        assert day(tmp_path, text)[0] == [1] * 7 + [3] * 15 + [1] * 2


def test_a_row_that_is_there_twice_counts_once(tmp_path):
    text = table("time", str)
    values, warned = day(tmp_path, text + "\n2024-07-13 05:00:00,29")
    assert values == list(range(24, 48)) and "1 row" in warned


def test_a_doubtful_order_of_day_and_month_is_said(tmp_path):
    first = datetime(2024, 7, 1)
    values, warned = day(tmp_path, table("Hour Ending", to_24, first), first + 24 * HOUR)
    assert values[0] == 24 and "the month is read first" in warned


def real_day(header, line, zone, start, step=HOUR):
    """A row for each real step of a day, whose value is its whole hours since midnight."""
    first, last = (at.replace(tzinfo=ZoneInfo(zone)).astimezone(UTC) for at in (start, start + 24 * HOUR))
    rows = []
    for n in range((last - first) // step):
        begin, end = ((first + own * step).astimezone(ZoneInfo(zone)) for own in (n, n + 1))
        rows.append(f"{line(begin, end, n)},{n * step // HOUR}")
    return "\n".join([f"{header},A", *rows])


REAL_FORMS = {
    "time": lambda begin, end, n: f"{begin:%Y-%m-%d %H:%M}",
    "stamp": lambda begin, end, n: begin.isoformat(),
    "end": lambda begin, end, n: f"{end:%Y-%m-%d %H:%M}",
    "start,end": lambda begin, end, n: f"{begin:%Y-%m-%d %H:%M},{end:%Y-%m-%d %H:%M}",
    "MTU": lambda begin, end, n: f"{begin:%d/%m/%Y %H:%M:%S (%Z)} - {end:%d/%m/%Y %H:%M:%S (%Z)}",
    "date,period": lambda begin, end, n: f"{begin:%Y-%m-%d},{n + 1}",
}


@pytest.mark.parametrize("header", REAL_FORMS)
@pytest.mark.parametrize(
    ("zone", "start", "expected"),
    [
        ("Europe/Berlin", datetime(2024, 3, 31), [0, 1, 1, *range(2, 23)]),
        ("Europe/Berlin", datetime(2024, 10, 27), [0, 1, 2.5, *range(4, 25)]),
        ("America/Chicago", datetime(2024, 3, 10), [0, 1, 1, *range(2, 23)]),
        ("America/Chicago", datetime(2023, 11, 5), [0, 1.5, *range(3, 25)]),
    ],
)
def test_a_day_on_which_clocks_change_follows_the_wall_clock(tmp_path, header, zone, start, expected):
    for step in (HOUR, HOUR / 4):
        values, warned = day(tmp_path, real_day(header, REAL_FORMS[header], zone, start, step), start)
        assert values == pytest.approx(expected) and "the clocks change" in warned


def test_other_ways_to_write_those_days(tmp_path):
    autumn, spring = datetime(2024, 10, 27), datetime(2024, 3, 31)
    in_utc = real_day("time", lambda begin, *_: begin.astimezone(UTC), "Europe/Berlin", autumn)
    assert day(tmp_path, in_utc, autumn, "Europe/Berlin")[0][:4] == [0, 1, 2.5, 4]
    british = real_day("date,SETTLEMENT_PERIOD", REAL_FORMS["date,period"], "Europe/London", autumn, HOUR / 2)
    assert day(tmp_path, british, autumn)[0][:3] == [0, 1.5, 3]
    blank = changed(stamped(first=spring), "02:00,2\n", "02:00,\n")
    assert day(tmp_path, blank, spring)[0][:4] == [0, 1, 1, 3]
    assert day(tmp_path, stamped(first=spring), spring) == (list(range(24)), "")
    for date, hours, expected in (
        ("2024-03-10", [1, 2, *range(4, 25)], [1, 2, 2, 4]),
        ("2024-11-03", [1, 2, 25, *range(3, 25)], [1, 13.5, 3, 4]),
    ):
        text = "OPR_DT,OPR_HR,A\n" + "".join(f"{date},{hour},{hour}\n" for hour in hours)
        assert day(tmp_path, text, datetime.fromisoformat(date))[0][:4] == expected


def test_a_gap_or_a_shift_that_no_change_of_clocks_explains_is_refused(tmp_path):
    sunday = datetime(2024, 3, 17)
    assert "has a gap" in refusal(
        day, tmp_path, changed(stamped(first=sunday), "2024-03-17 02:00,2\n", ""), sunday
    )
    shifted = changed(stamped("%Y-%m-%d %H:%M-07:00", sunday), "00:00-07:00", "00:00-08:00")
    assert "goes from UTC-08:00 to UTC-07:00" in refusal(day, tmp_path, shifted, sunday)


@pytest.mark.parametrize(
    "text",
    [
        *("Sat Jul 13 2024 08:30:00 GMT+0200 (CEST)", "Sat, 13 Jul 2024 08:30:00 GMT", "13. Juli 2024 8.30"),
        *("0024-07-13 08:30:00", "2024/07/13 08:30:00+00", "13 juillet 2024 8h30", "45486.354167"),
    ],
)
def test_spellings_of_a_moment(text):
    cell = read_cell(text)
    assert moment_of(cell.day_first + cell.minutes) == JULY + 8.5 * HOUR


def test_clock_times():
    assert [since_midnight(text) / HOUR for text in ("19:30", "7:30 PM", "7 p.m.", "24:00")] == [
        19.5,
        19.5,
        19,
        24,
    ]
    assert [since_midnight(text) for text in ("19", "24:30", "13:00 PM", "7:30 XYZ", "")] == [None] * 5

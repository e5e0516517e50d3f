"""Charging logs as their publishers export them. The rows are made up, in the real files' forms."""

import json
import random
from datetime import datetime, timedelta

import numpy as np
import pytest

from gridlane.starter.sessions import read_log
from gridlane_shared.reading.account import recording
from gridlane_shared.reading.findings import Choices, Findings
from tests.files.places import rows
from tests.files.samples import refusal, write

MOUNTAIN = "Station_Name,Start_Date___Time,Start_Time_Zone,End_Date___Time,End_Time_Zone,"
SCOTTISH = "_id,Charging event,CP ID,Connector,Start Date,Start Time,End Date,End Time,Total kWh,Site,Model\n"


def read(folder, text, timezone=None, **columns):
    findings = Findings(choices=Choices(columns, timezone))
    groups = read_log(write(folder, {"log.csv": text}) / "log.csv", findings).groups
    found = [(group["count"], group["arrive"], group["leave"], group["kwh"]) for group in groups]
    return found, "\n".join(map(str, findings.warnings))


LOGS = {
    "Boulder in UTC": f"{MOUNTAIN}Total_Duration__hh_mm_ss_,Charging_Time__hh_mm_ss_,Energy__kWh_,ObjectId\n"
    "A,2024/05/14 04:30:00+00,MDT,2024/05/14 12:00:00+00,MDT,7:30:00,1:30:00,9.5,1",
    "Boulder, local": f"{MOUNTAIN}Energy__kWh_\nA,5/13/2024 22:30,MDT,2024-05-14 06:00:00,MDT,9.5",
    "Boulder without ends": "Station Name,Transaction Date,Transaction Start Time,Charging Time (minutes),"
    "Energy (kWh)\nA,5/13/2024,10:30 PM,450,9.5",
    "Boulder, with semicolons": "Transaction Date;Transaction Start Time; Charging Time (minutes) ;"
    "Energy (kWh)\n13/05/2024;10:30 PM;450;9.5\n13/05/2024;9:12 PM;NA;0",
    "Dundee and Perth": f"{SCOTTISH}1,7,5,2,2024-05-13T00:00:00,22:30,2024-05-14T00:00:00,06:00,9.5,Hub,7kW\n"
    '2,8,5,1,2024-05-13T00:00:00,11:11,,"",,Hub,7kW',
    "Dundee, day first": f"{SCOTTISH}1,7,5,2,13/05/2024,22:30,14/05/2024,06:00,9.5,Hub,7kW",
    "Dundee, later": "SDR ID,Site,CP ID,Connector Type,Consum(kWh),Duration,Start,End,Postcode\n"
    "1,Hub,5,ac,9.5,07:30:00,13/05/2024 22:30,14/05/2024 06:00,DD1",
    "Trondheim": "session_ID;Garage_ID;User_ID;Start_plugin;Start_plugin_hour;End_plugout;End_plugout_hour;"
    "El_kWh;Duration_hours;month_plugin\n1;A;A-1;13.05.2024 22:30;22;14.05.2024 06:00;6;9,5;7,5;May\n"
    "2;A;A-2;13.05.2024 20:00;20;NA;NA;3;NA;May",
    "Norway": "location;user_id;session_id;plugin_time;plugout_time;connection_time;energy_session\n"
    "A;u;1;2024-05-13 22:30:00;2024-05-14 06:00:00;7,5;9,5",
    "Palo Alto": "Station Name,Start Date,Start Time Zone,End Date,End Time Zone,"
    "Transaction Date (Pacific Time),Total Duration (hh:mm:ss),Energy (kWh),GHG Savings (kg),Ended By\n"
    "A,5/13/2024 22:30,PDT,45426.25,PDT,5/14/2024 6:01,7:30:00,9.5,4,Plug Out",
    "ElaadNL": "TransactionId,UTCTransactionStart,UTCTransactionStop,ConnectedTime,TotalEnergy,"
    "MaxPower,timezone\n1,2024-05-13 20:30:00,2024-05-14 04:00:00,7.5,9.5,3.7,Europe/Amsterdam",
    "ACN": json.dumps(
        {
            "_meta": {"site": "A"},
            "_items": [
                {
                    "connectionTime": "Tue, 14 May 2024 05:30:00 GMT",
                    "doneChargingTime": "Tue, 14 May 2024 07:00:00 GMT",
                    "disconnectTime": "Tue, 14 May 2024 13:00:00 GMT",
                    "kWhDelivered": 9.5,
                    "timezone": "America/Los_Angeles",
                    "userInputs": [{"kWhRequested": 20}],
                }
            ],
        }
    ),
    "a workplace": "sessionId,kwhTotal,created,ended,startTime,endTime\n"
    "1,9.5,0014-05-13 22:30:00,0014-05-14 06:00:00,22,6",
    "decimal hours": "Start,End,Arrival,Energy\n2024-05-13 22:30,2024-05-14 06:00,22.5,9.5",
    "Paris": "Date de début;Date de fin;L'énergie (Wh)\n"
    "Mon May 13 2024 22:30:00 GMT+0200 (CEST);Tue May 14 2024 06:00:00 GMT+0200 (CEST);9500",
    "German": "Startdatum;Startzeit;Enddatum;Endzeit;Zählerstand (kWh);Lademenge\n"
    "13.05.2024;22:30;14.05.2024;06:00;880;9,5",
    "by cells alone": "Kezdés,Befejezés,Töltés [kWh]\n2024.05.13 22:30,2024.05.14 06:00,9.5",
}


@pytest.mark.parametrize("name", LOGS)
def test_each_log_is_read_with_no_option(tmp_path, name):
    assert read(tmp_path, LOGS[name])[0] == [(1, "22:30", "06:00", 9.5)]


def test_the_account_names_columns_units_and_zones(tmp_path):
    with recording() as account:
        read(tmp_path, LOGS["Boulder in UTC"])
    assert 'kwh from "Energy__kWh_" in kWh' in account[0] and "turned from UTC into MDT" in account[1]
    assert '"Kezdés" is taken for arrival' in read(tmp_path, LOGS["by cells alone"])[1]


def test_zones_by_abbreviation_by_option_and_unknown(tmp_path):
    text = "start,end,kwh,timezone\n2024-03-09 15:00+00,2024-03-09 23:00+00,10,MST\n"
    text += "2024-03-10 14:00+00,2024-03-10 22:00+00,10,MDT\n"
    assert read(tmp_path, text)[0] == [(1, "08:00", "16:00", 10)]
    unknown = text.replace("MDT", "Rockies")
    assert '"Rockies" is unknown. Correct it, or add --timezone' in refusal(read, tmp_path, unknown)
    assert read(tmp_path, unknown, "America/Denver")[0] == [(1, "08:00", "16:00", 10)]
    marked = "UTCTransactionStart,UTCTransactionStop,kwh\n2024-07-15 15:00,2024-07-15 23:00,10\n"
    assert "those of UTC" in read(tmp_path, marked)[1]
    unmarked = marked.replace("UTCTransaction", "")
    for log, columns in ((marked, {}), (unmarked, {"arrival": "Start (UTC)"})):
        assert read(tmp_path, log, "America/Los_Angeles", **columns)[0] == [(1, "08:00", "16:00", 10)]


def test_energy_in_watt_hours_and_missing_columns(tmp_path):
    text = "start,end,energy\n2024-05-13 08:00,2024-05-13 17:00,9000\n"
    assert "looks like Wh" in refusal(read, tmp_path, text)
    assert read(tmp_path, text, kwh="energy (Wh)")[0] == [(1, "08:00", "17:00", 9)]
    assert 'lacks kwh; it has "start", "end", "x"' in refusal(read, tmp_path, text.replace("energy", "x"))
    assert "looks like min" in refusal(read, tmp_path, "start,duration,kwh\n2024-05-13 08:00,450,9\n")
    assert "lacks departure" in refusal(read, tmp_path, "start,kwh\n2024-05-13 08:00,9\n")


@pytest.mark.parametrize(
    ("column", "second", "count", "said"),
    [
        ("session_id", "a", 1, "left out for repeating"),
        ("Station_Name", "a", 1, "left out for repeating"),
        ("session_id", "b", 2, "2 sessions over"),
        ("point", "a", 2, "although they repeat"),
    ],
)
def test_rows_that_repeat(tmp_path, column, second, count, said):
    row = "2024-05-13 08:00,2024-05-13 17:00,10"
    groups, warned = read(tmp_path, f"{column},start,end,kwh\na,{row}\n{second},{row}\n")
    assert groups == [(count, "08:00", "17:00", 10)] and said in warned


def test_dates_that_a_portal_swapped(tmp_path):
    def spelt(day):
        return f"2024-{day:02}-05T00:00:00" if day <= 12 else f"2024-05-{day}T00:00:00"

    lines = (f"{day},{day},5,1,{spelt(day)},22:30,{spelt(day + 1)},06:00,9.5,Hub,7kW" for day in range(8, 16))
    groups, warned = read(tmp_path, SCOTTISH + "\n".join(lines))
    assert groups == [(1, "22:30", "06:00", 9.5)] and "swapped back" in warned


def test_clock_times_that_a_portal_gave_the_day_of_its_export(tmp_path):
    text = "Station_Name,Transaction_Date,Transaction_Start_Time,Charging_Time__minutes_,Energy__kWh_\n"
    text += "".join(f"A,2019/05/{day} 00:00:00+00,2021/02/17 22:30:00+00,450,9.5\n" for day in (13, 14, 15))
    groups, warned = read(tmp_path, text, "America/Denver")
    assert groups == [(1, "22:30", "06:00", 9.5)] and 'those of "Transaction_Date"' in warned
    assert "over 3 days" in warned and "over 1 day" in read(tmp_path, text, arrival_day="")[1]


def test_rows_of_units_and_totals_and_digits_of_full_width(tmp_path):
    row = "2024-05-13 08:00,2024-05-13 17:00"
    groups, warned = read(tmp_path, f"start,end,energy\n,,[Wh]\n{row},６００\n{row},400\nTotal,,1000\n")
    assert groups == [(2, "08:00", "17:00", 0.5)]
    assert "line 2: this row has no figures" in warned and "line 5: the row of totals" in warned


def test_points_that_are_spelt_nearly_alike(tmp_path):
    row = "2024-05-13 08:00,2024-05-13 17:00,10"
    assert (
        '"NORTH" and "North." are taken as two'
        in read(tmp_path, f"point,start,end,kwh\nNORTH,{row}\nNorth.,{row}")[1]
    )


def hourly_kw(stays):
    """The mean day's load, if each vehicle charges at full power from its arrival."""
    by_minute = np.zeros(1440)
    for count, minute, kwh, kw in stays:
        steps = np.arange(int(60 * kwh / kw) + 1)
        np.add.at(by_minute, (minute + steps) % 1440, count * kw * (60 * kwh / kw - steps).clip(0, 1))
    return by_minute.reshape(24, 60).mean(axis=1)


def assert_groups_draw_as_the_sessions_do(path, sessions, days, within=0.04):
    one_by_one = hourly_kw(
        (1 / days, 60 * start.hour + start.minute, kwh, max(7, kwh / ((end - start) / timedelta(hours=1))))
        for start, end, kwh in sessions
    )
    grouped = hourly_kw(
        (own["count"], 60 * int(own["arrive"][:2]) + int(own["arrive"][3:]), own["kwh"], own["kw"])
        for own in read_log(path, Findings()).groups
    )
    assert grouped.max() == pytest.approx(one_by_one.max(), rel=0.02)
    assert grouped == pytest.approx(one_by_one, abs=within * one_by_one.max())


def test_groups_have_the_peak_of_the_sessions_one_by_one(tmp_path):
    dice, sessions = random.Random(0), []
    for number in range(1500):
        midnight = datetime(2024, 5, 1 + number % 30)
        start, end = (midnight + timedelta(minutes=int(dice.gauss(*own))) for own in ((1080, 70), (1860, 40)))
        sessions.append((start, end, round(min(dice.expovariate(1 / 12), 60), 2) + 0.1))
    text = "start,end,kwh\n" + "\n".join(",".join(map(str, session)) for session in sessions)
    assert_groups_draw_as_the_sessions_do(write(tmp_path, {"log.csv": text}) / "log.csv", sessions, 30)


@pytest.mark.slow
def test_groups_have_the_peak_of_caltechs_sessions(data):
    path = data / "data/sessions/acn-caltech-2019.csv"
    sessions = [
        (
            *(datetime.fromisoformat(row[key]) for key in ("arrival", "departure")),
            float(row["delivered_energy (kWh)"]),
        )
        for row in rows(path)
    ]
    days = (max(sessions)[0].date() - min(sessions)[0].date()).days + 1
    assert_groups_draw_as_the_sessions_do(path, sessions, days, within=0.01)

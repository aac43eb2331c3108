from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from agewatch.drivers.files import read_temperature_log
from agewatch.types import InputError
from agewatch.units import to_ms
from tests.support.exports import text, xlsx

BERLIN = ZoneInfo("Europe/Berlin")
START = datetime(2026, 3, 14, 13, 30, tzinfo=BERLIN)


def read(*rows, zone=BERLIN, **options):
    return read_temperature_log(text(rows), "log.csv", zone, **options)


def utc(*parts):
    return to_ms(datetime(*parts, tzinfo=UTC))


@pytest.mark.parametrize(
    "rows",
    [
        ["time,temperature_c", "2026-03-14T12:30:00Z,70.5"],
        ["time,temperature_c", "2026-03-14T18:00:00.000+0530,70.5"],
        ["time,temperature_c", "2026-03-14 13:30,70.5"],
        ["Zeit;Temperatur (°C)", "14.03.2026 13:30:00;70,5"],
        ["Datum;Uhrzeit;Istwert °C", "14.03.26;13:30:00;70,5"],
        ["Timestamp\tTemp (°F)", "3/14/2026 1:30:00 PM\t158.9"],
        ["Date,Time,T (K)", "14-Mar-2026,13:30,343.65"],
        ["time,temperature_c", '"Mar 14, 2026 13:30 CET",70.5'],
        ["time_utc,temperature_c", "2026/03/14 12:30:00,70.5"],
        ['#,"Date Time, GMT-05:00","Temp, °C"', "1,03/14/26 07:30:00 AM,70.5"],
        ['Date Time,"Temp, °F (LGR S/N: 1)"', "03/14/26 01:30:00 PM,158.9"],
        ["time,temperature,unit", "2026-03-14 13:30,158.9,°F"],
        ["Date;Heure;Mesure (°C)", "14/03/2026;13h30;70,5"],
        ["Zeit;Temperatur", "14. März 2026 13:30 Uhr;70,5"],
        ["时间,温度", "2026/3/14 下午 1:30:00,70.5"],
        ["time,Celsius (°C),Dew point (°C)", "2026-03-14 13:30,70.5,12"],
        ["time,T min (°C),T mean (°C),T max (°C)", "2026-03-14 13:30,60,70.5,80"],
        ["time,temperature_c", "1773491400,70.5"],
        ["time,temperature_c", "1773491400000,70.5"],
        ["time,temperature_c", "46095.5625,70.5"],
        ["Recorder 7", "Interval: 60 s", "", "temperature_c,time", "70.5,2026-03-14 13:30"],
        ["2026-03-14 13:30,70.5"],
    ],
)
def test_times_and_units_as_people_save_them(rows):
    log = read(*rows)
    assert (log.time_ms, log.temperature_c) == ([to_ms(START)], [70.5])


def test_a_workbook_with_separate_dates_and_times():
    rows = [("Date", "Time", "Temperature (°C)"), (START.date(), START.time(), 70.5)]
    assert read_temperature_log(xlsx({"Log": rows}), "log.xlsx", BERLIN).time_ms == [to_ms(START)]


def test_reference_set_point_and_failed_readings():
    log = read(
        "time,temperature_c,reference_c,setpoint_c",
        "2026-03-14T12:03Z,70.1,,70",
        "2026-03-14T12:02Z,OPEN,,",
        "2026-03-14T12:01Z,999.9,70.4,70",
        "2026-03-14T12:00Z,,70.3,70",
    )
    assert log.time_ms == [utc(2026, 3, 14, 12, minute) for minute in range(4)]
    assert log.temperature_c == [None, None, None, 70.1]
    assert (log.reference_c, log.setpoint_c) == ([70.3, 70.4, None, None], [70, 70, None, 70])
    assert "2 cell(s)" in log.warnings[0]


def test_repeated_headers_and_times():
    names = "time,temperature_c"
    log = read(names, "2026-03-14T12:00Z,70", names, "2026-03-14T12:00Z,70", "2026-03-14T12:01Z,71")
    assert log.temperature_c == [70, 71]
    assert "repeat a time" in log.warnings[0]


def test_day_and_month_are_not_guessed():
    rows = ["time,temperature_c", "03/04/2026 10:00Z,70", "03/04/2026 11:00Z,70"]
    with pytest.raises(InputError, match=r"line 2.*date order"):
        read(*rows)
    assert read(*rows, date_order="dmy").time_ms[0] == utc(2026, 4, 3, 10)
    assert read(*rows, date_order="mdy").time_ms[0] == utc(2026, 3, 4, 10)


def test_a_log_that_runs_through_midnight_shows_its_date_order():
    log = read("time,temperature_c", "03/04/2026 23:59Z,70", "03/05/2026 00:00Z,70")
    assert log.time_ms[0] == utc(2026, 3, 4, 23, 59)
    assert "month first" in log.warnings[0]


def test_an_hour_that_came_twice_and_shows_once_is_left_out():
    log = read("time,temperature_c", *(f"2026-10-25 0{hour}:30,70" for hour in (1, 2, 3)))
    assert log.time_ms == [utc(2026, 10, 24, 23, 30), utc(2026, 10, 25, 2, 30)]
    assert any("line 3" in warning for warning in log.warnings)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["time,temperature_c", "2026-03-29 02:30,70"], "does not exist in Europe/Berlin"),
        (["time,temperature_c", "2026-02-30 10:00,70"], "line 2.*not a date"),
        (["time,temperature_c", "10:00,70", "10:01,70"], "not a date"),
        (["date,time,temp_c", "2026-03-14,1000,70", "2026-03-14,1100,70"], "no times of day"),
        (["time,temperature_c", "0,70", "60,70"], "plain numbers"),
        (["time,temperature_c", "2026-03-14 10:00,70,5"], "line 2"),
        (["time,temperature", "2026-03-14 10:00,343"], "no unit"),
        (["time,Oven 1 (°C),Oven 2 (°C)", "2026-03-14 10:00,70,85"], "several columns"),
        (["time,Humidity (%)", "2026-03-14 10:00,40"], "no temperature column"),
    ],
)
def test_refusals_name_their_cause(rows, cause):
    with pytest.raises(InputError, match=cause):
        read(*rows)


def test_daily_climate_rows():
    log = read("date,temperature_c", "2025-01-01,-12.5", "2025-01-02,-3", zone=UTC)
    assert (log.time_ms[1], log.temperature_c) == (utc(2025, 1, 2), [-12.5, -3])


@given(
    start=st.sampled_from(
        [datetime(2026, 3, 28, 20, tzinfo=UTC), datetime(2026, 10, 24, 20, tzinfo=UTC)]
    ),
    step_min=st.sampled_from([1, 7, 30, 60]),
    pattern=st.sampled_from(["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p"]),
    newest_first=st.booleans(),
)
def test_local_times_survive_a_change_of_the_clocks(start, step_min, pattern, newest_first):
    moments = [start + timedelta(minutes=n) for n in range(0, 600, step_min)]
    rows = [f"{moment.astimezone(BERLIN):{pattern}},{n / 10}" for n, moment in enumerate(moments)]
    log = read("time,temperature_c", *(rows[::-1] if newest_first else rows))
    assert log.time_ms == [to_ms(moment) for moment in moments]
    assert log.temperature_c == sorted(log.temperature_c)

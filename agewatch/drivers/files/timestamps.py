"""Dates and times as loggers and spreadsheets write them, as UTC milliseconds."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import cache

import numpy as np
from numpy.typing import NDArray

from agewatch.drivers.files.measures import plain
from agewatch.drivers.files.vocabulary import fold
from agewatch.types import InputError
from agewatch.units import DAY_MS, HOUR_MS

Integers = NDArray[np.int64]
Place = Callable[[int], str]

NO_TIME = -(2**62)  # a row that is left out

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 (clock-face times, before their zone is known)
_LAST_MS = 290 * 365 * DAY_MS
_SPREADSHEET_EPOCH_DAYS = 25_569
_QUARTER_MS = HOUR_MS // 4  # clocks change on a quarter of an hour
_SPLIT = re.compile(r"(.*?)[T ,_]+((?:[上下]午 ?)?\d{1,2}[:h]\d\d.*)")
_CLOCK = re.compile(
    r"(\d{1,2})[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?|uhr)? ?"
    r"(?:(z|utc|gmt|cest|cet|mesz|mez|bst)?(?:([-+])(\d\d?):?(\d\d)?)?)"
)
_ZONES_H = {"cet": 1, "mez": 1, "bst": 1, "cest": 2, "mesz": 2}
_MONTHS = (
    *("jan|янв", "feb|fev|фев", "mar|mrz|мар", "apr|avr|апр", "may|mai|ма[ия]", "jun|juin|июн"),
    *("jul|juil|июл", "aug|aou|авг", "sep|сен", "oct|okt|окт", "nov|ноя", "dec|dez|дек"),
)


def zone_in_header(header: str) -> tzinfo | None:
    """The zone of a column headed `time_utc` or `Date Time, GMT+01:00`."""
    found = re.search(
        r"(?i)(?<![a-z])(?:utc|gmt) ?(?:([-+])(0?\d|1[0-4])(?::?([0-5]\d))?)?", header
    )
    if not found:
        return None
    offset = timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0))
    return timezone(-offset if found[1] == "-" else offset)


def times_from_numbers(
    numbers: NDArray[np.float64], zone: tzinfo | None, place: Place
) -> tuple[Integers, list[str]]:
    """Spreadsheet day numbers, or Unix time in seconds or milliseconds."""
    for low, high, scale in ((2e4, 8e4, DAY_MS), (5e8, 5e9, 1000), (5e11, 5e12, 1)):
        if ((numbers > low) & (numbers < high)).all():
            if scale != DAY_MS:
                return np.round(numbers * scale).astype(np.int64), []
            seconds = np.round((numbers - _SPREADSHEET_EPOCH_DAYS) * 86_400).astype(np.int64)
            return _to_utc(seconds * 1000, zone, place)
    raise InputError(
        f"{place(0)}: the times are plain numbers: write a date and a time, "
        "such as 2026-03-01T14:30:00+01:00"
    )


def times_from_text(
    cells: Sequence[str], zone: tzinfo | None, date_order: str | None, place: Place
) -> tuple[Integers, list[str]]:
    """UTC milliseconds for each cell, and warnings."""
    days, clock_ms, offset_ms = [], [], []
    read_clock = cache(_read_clock)
    for row, cell in enumerate(cells):
        split = _SPLIT.fullmatch(cell)
        day, clock = split.groups() if split else (cell, "0:00")
        time_of_day = read_clock(clock)
        if time_of_day is None:
            raise _not_a_time(cell, place(row))
        days.append(day)
        clock_ms.append(time_of_day[0])
        offset_ms.append(time_of_day[1])
    face, warnings = _clock_faces(days, np.array(clock_ms), date_order, cells, place)
    offsets = np.array(offset_ms)
    local = np.flatnonzero(offsets == NO_TIME)
    utc = face - offsets
    if len(local):
        utc[local], more = _to_utc(face[local], zone, lambda row: place(int(local[row])))
        warnings += more
    return utc, warnings


def _not_a_time(cell: str, place: str) -> InputError:
    return InputError(
        f"{place}: {cell[:40]!r} is not a date and time: write it like 2026-03-01T14:30:00+01:00"
    )


def _read_clock(text: str) -> tuple[int, int] | None:
    """Milliseconds since midnight, and the UTC offset or NO_TIME."""
    if not text.isascii():
        text = plain(text).replace("−", "-")
        text = re.sub("^上午 ?(.*)", r"\1 am", re.sub("^下午 ?(.*)", r"\1 pm", text))
    match = _CLOCK.fullmatch(text.lower())
    if not match:
        return None
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if hour > (12 if match[4] else 24) or minute > 59 or second >= 61:
        return None
    if match[4]:
        hour = hour % 12 + 12 * (match[4] == "p")
    offset = NO_TIME if not match[5] else _ZONES_H.get(match[5], 0) * HOUR_MS
    if match[6]:
        offset = int(match[6] + "1") * (int(match[7]) * 60 + int(match[8] or 0)) * 60_000
        if abs(offset) > 15 * HOUR_MS:
            return None
    return round((hour * 3600 + minute * 60 + second) * 1000), offset


def _clock_faces(
    days: list[str], clock_ms: Integers, order: str | None, cells: Sequence[str], place: Place
) -> tuple[Integers, list[str]]:
    """Dates and times as one number each, once it is settled whether day or month comes first."""
    if order not in (None, "dmy", "mdy"):
        raise InputError(f"the date order is dmy or mdy, not {order!r}")
    readings, first_bad = {}, 0
    for candidate in [order] if order else ["dmy", "mdy"]:
        known = {day: _read_date(day, candidate, order is not None) for day in set(days)}
        if None in known.values():
            first_bad = max(first_bad, next(n for n, day in enumerate(days) if known[day] is None))
        else:
            readings[candidate] = np.array([known[day] for day in days]) * DAY_MS + clock_ms
    if not readings:
        raise _not_a_time(cells[first_bad], place(first_bad))
    faces = list(readings.values())
    if np.array_equal(faces[0], faces[-1]):
        return faces[0], []
    # A log that runs through midnight into the next day does so under one order only.
    unbroken = [
        name
        for name, face in readings.items()
        if len(set(days)) > 1 and np.abs(np.diff(face)).max() < DAY_MS
    ]
    if len(unbroken) == 1:
        first = "day" if unbroken[0] == "dmy" else "month"
        return readings[unbroken[0]], [
            f"dates were read {first} first, since only then does the log run on without a jump"
        ]
    row = int(np.argmax(faces[0] != faces[1]))
    raise InputError(
        f"{place(row)}: {days[row]!r} is ambiguous: the day or the month may come first. "
        "Give the date order, dmy or mdy (--date-order, or date_order in the API)"
    )


def _read_date(text: str, order: str, is_given: bool) -> int | None:
    """Days since 1970."""
    text = plain(text)
    numbers = re.findall(r"\d{1,8}", text)
    named = [
        month
        for word in re.findall(r"[^\W\d]{3,}", fold(text))
        for month, names in enumerate(_MONTHS, 1)
        if re.match(names, word)
    ]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if named and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        month = str(named[-1])
    elif len(numbers) != 3:
        return None
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    elif order == "dmy" or ("." in text and not is_given):  # nobody puts the month before a dot
        day, month, year = numbers
    else:
        month, day, year = numbers
    try:
        found = date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    except ValueError:
        return None
    days = (found - _EPOCH.date()).days
    return days if 0 < days * DAY_MS < _LAST_MS else None


def _to_utc(face: Integers, zone: tzinfo | None, place: Place) -> tuple[Integers, list[str]]:
    """Place local times, telling the two passes of a repeated hour apart by the rows' order."""
    quarters, which = np.unique(face // _QUARTER_MS, return_inverse=True)
    offsets = np.array([_offsets_ms(int(quarter) * _QUARTER_MS, zone) for quarter in quarters])
    first, second = offsets[which, 0], offsets[which, 1]
    utc = face - first
    steps = np.diff(face)
    is_daily = len(steps) > 0 and np.median(np.abs(steps)) >= DAY_MS
    if (first < second).any() and not is_daily:
        raise InputError(
            f"{place(int(np.argmax(first < second)))}: this time does not exist in "
            f"{zone or 'the local time zone'}, as the clocks went forward. The logger may keep "
            "standard time: give its time zone, or add a UTC offset to its times"
        )
    name = zone or "this computer's time zone"
    warnings = [f"the times have no UTC offset and were read in {name}"]
    twice = np.flatnonzero((first > second) & (not is_daily))
    for rows in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1) if len(twice) else []:
        rows = rows if face[0] <= face[-1] else rows[::-1]
        back = np.flatnonzero(np.diff(face[rows]) < (len(rows) == 2))
        if len(back) == 1:
            later = rows[back[0] + 1 :]
            utc[later] = face[later] - second[later]
        else:
            utc[rows] = NO_TIME
            warnings.append(
                f"{len(rows)} row(s) from {place(int(rows.min()))} were left out: the clocks went "
                "back, and that hour came twice. If the logger ignores daylight saving, give its "
                "time zone"
            )
    return utc, warnings


def _offsets_ms(face_ms: int, zone: tzinfo | None) -> tuple[int, int]:
    """The UTC offset of a clock-face time on its first and second pass; they differ at a change."""
    face = _EPOCH + timedelta(milliseconds=face_ms)
    first, second = (face.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    return face_ms - round(first * 1000), face_ms - round(second * 1000)

"""Temperature logs from recorders and weather stations."""

import re
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from agewatch.drivers.files import timestamps
from agewatch.drivers.files.blocks import Block, Column, Document, Floats
from agewatch.drivers.files.headers import is_datum
from agewatch.drivers.files.measures import CELSIUS
from agewatch.drivers.files.model import TemperatureLog
from agewatch.drivers.files.numerals import is_missing, split_numeral
from agewatch.types import InputError

_LOWEST_C, _HIGHEST_C = -200, 900  # loggers write 999.9 or -999 for a broken sensor
_CLOCK_ONLY = re.compile(r"\d{1,2}[:h]\d\d")
_BESIDE_THE_POINT = re.compile(r"\b(min|max|dew|ambient|room|tmin|tmax)\b|taupunkt|raum|umgebung")


def read_log(document: Document, zone: tzinfo | None, date_order: str | None) -> TemperatureLog:
    block = _whole_log(document)
    block.require_aligned()
    warnings: list[str] = []
    temperature = _temperature_column(block, warnings)
    others = [next(iter(block.having(name)), None) for name in ("reference", "setpoint")]
    celsius = [
        _celsius(block, column, warnings) if column else None for column in (temperature, *others)
    ]
    time_ms = _times(block, zone, date_order, warnings)

    order = np.argsort(time_ms, kind="stable")
    order = order[time_ms[order] != timestamps.NO_TIME]
    is_new = np.diff(time_ms[order], prepend=-1) != 0
    if not is_new.all():
        first = block.place(int(order[np.argmin(is_new)]))
        warnings.append(f"{(~is_new).sum()} row(s) repeat a time and were left out, first {first}")
    order = order[is_new]
    main, reference, setpoint = (None if c is None else _with_none(c[order]) for c in celsius)
    if not main or all(value is None for value in main):
        raise InputError(f"column {temperature.label.name!r} holds no temperature with a time")
    return TemperatureLog(time_ms[order].tolist(), main, reference, setpoint, tuple(warnings))


def _with_none(values: Floats) -> list[float | None]:
    listed: list[float | None] = values.tolist()
    for row in np.flatnonzero(np.isnan(values)).tolist():
        listed[row] = None
    return listed


def _whole_log(document: Document) -> Block:
    """The longest table, with every other block that has its columns: recorders repeat headers."""
    longest = max(document.blocks, key=lambda block: len(block.lines))
    labels = [column.label for column in longest.columns if column.label.name]
    whole = replace(
        longest, columns=[replace(c, chunks=[]) for c in longest.columns], lines=longest.lines[:0]
    )
    for block in document.blocks:
        if [column.label for column in block.columns if column.label.name] == labels:
            block.require_aligned()
            blank = Column(longest.columns[0].label, chunks=["\n" * (len(block.lines) - 1)])
            parts = block.columns + [blank] * len(whole.columns)
            for column, part in zip(whole.columns, parts, strict=False):
                column.chunks += part.chunks
            whole.lines += block.lines
    for column in whole.columns[1:] if labels else []:
        if not column.label.name and any(map(split_numeral, set(column.cells()))):
            whole.ragged_line = whole.lines[next(n for n, c in enumerate(column.cells()) if c)]
    return whole


def _temperature_column(block: Block, warnings: list[str]) -> Column:
    measured = [column for column in block.columns if column.first_cell()]
    columns = block.having("temperature") or [
        column
        for column in measured
        if column.label.unit and column.label.unit.dimension == "temperature"
        if column.label.quantity not in ("setpoint", "reference")
    ]
    if not columns and len(measured) == 2 and measured[1].label.quantity in (None, "value"):
        columns = [column for column in measured[1:] if column.label.unit is None]
    if len(columns) > 1:
        columns = [c for c in columns if c.label.words in ("temperature", "temp")] or columns
    main = [column for column in columns if not _BESIDE_THE_POINT.search(column.label.words)]
    if len(main) == 1 < len(columns):
        warnings.append(f"column {main[0].label.name!r} was read as the temperature")
        return main[0]
    if len(columns) != 1:
        names = ", ".join(repr(column.label.name) for column in (columns or block.columns)[:8])
        problem = "several columns hold temperatures" if columns else "no temperature column"
        raise InputError(f"{problem} ({names}): name the one to use temperature_c")
    return columns[0]


def _celsius(block: Block, column: Column, warnings: list[str]) -> Floats:
    label = column.label
    if label.unit is None and label.unit_text:
        return block.values(column)  # raises, naming the unit
    unit = label.unit or CELSIUS
    celsius = np.round((block.numbers(column, skip_text=True) + unit.offset) * unit.scale, 9)
    if label.unit is None:
        if (celsius > 260).sum() > len(celsius) / 2:
            raise InputError(f"column {label.name!r} has no unit and is high for °C: add the unit")
        warnings.append(f"column {label.name!r} has no unit and was read as °C")
    celsius[(celsius < _LOWEST_C) | (celsius > _HIGHEST_C)] = np.nan
    if np.isnan(celsius).any():
        cells = column.cells()
        bad = [
            row for row in np.flatnonzero(np.isnan(celsius)).tolist() if not is_missing(cells[row])
        ]
        if bad:
            warnings.append(
                f"{len(bad)} cell(s) of {label.name!r} are not temperatures and count as failed "
                f"readings, first {cells[bad[0]][:20]!r} at {block.place(bad[0])}"
            )
    return celsius


def _times(
    block: Block, zone: tzinfo | None, date_order: str | None, warnings: list[str]
) -> timestamps.Integers:
    column, cells, zone = _time_cells(block, zone)
    rows = [row for row, cell in enumerate(cells) if cell[:1].isdigit() or _is_stamp(cell)]
    if not rows:
        raise InputError(f"column {column.label.name!r} holds no dates and times")
    if len(rows) < len(cells):
        first = block.place(min(set(range(len(cells))) - set(rows)))
        warnings.append(
            f"{len(cells) - len(rows)} row(s) have no time and were left out, first {first}"
        )
        cells = [cells[row] for row in rows]

    def place(index: int) -> str:
        return block.place(rows[index])

    if re.fullmatch(r"\d+([.,]\d+)?([eE]\+?\d+)?", cells[0]) and not re.fullmatch(
        r"\d{8}", cells[0]
    ):
        numbers = block.numbers(column, skip_text=True)[rows]
        found, more = timestamps.times_from_numbers(numbers, zone, place)
    else:
        found, more = timestamps.times_from_text(cells, zone, date_order, place)
    warnings += more
    time_ms = np.full(len(block.lines), timestamps.NO_TIME)
    time_ms[rows] = found
    return time_ms


def _is_stamp(cell: str) -> bool:
    return not is_missing(cell) and any(character.isdigit() for character in cell)


def _are_repeated_days(cells: list[str]) -> bool:
    return ":" not in cells[-1] and len(set(cells)) < len(cells)


def _time_cells(block: Block, zone: tzinfo | None) -> tuple[Column, list[str], tzinfo | None]:
    """The column of times, joined with any of dates, and the zone that its name may give."""
    stamped = [
        column
        for column in block.columns
        if is_datum(cell := column.first_cell()) and not split_numeral(cell)
    ]
    named = block.having("date") + block.having("time")
    clocks = [column for column in stamped if _CLOCK_ONLY.match(column.first_cell())]
    dates = [column for column in stamped if column not in clocks]
    dates = [column for column in dates if column in named] or dates or named
    if not dates:
        raise InputError("no time column: name it time, with values like 2026-03-01T14:30:00+01:00")
    cells = dates[0].cells()
    if clocks and dates[0] not in clocks and not re.search(r"[1-9]\d?:|:0?[1-9]", cells[-1]):
        days = (cell.removesuffix(" 00:00:00") for cell in cells)
        cells = [f"{day} {clock}" for day, clock in zip(days, clocks[0].cells(), strict=True)]
    elif (unread := [c for c in named if c not in dates]) and _are_repeated_days(cells):
        raise InputError(f"column {unread[0].label.name!r} holds no times of day, such as 14:30")
    header = " ".join(f"{c.label.name} {c.label.unit_text}" for c in (dates[0], *clocks))
    return dates[0], cells, timestamps.zone_in_header(header) or zone

"""Rows of cells from a text file, whatever its separator."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from agewatch.drivers.files.decoding import detect_encoding
from agewatch.drivers.files.numerals import split_numeral
from agewatch.types import InputError

MAX_ROWS = 3_000_000
_LONGEST_LINE = 100_000
_SAMPLE_CHARACTERS = 60_000
_SAMPLE_LINES = 150
_STAMP = re.compile(r"\d+[-./]\w+[-./]\d+[T ]*[\d:.]*(Z|[-+][\d:]+)?")

Row = tuple[int, list[str]]  # the line number and the cells


class Sheet(NamedTuple):
    name: str  # empty for a text file
    rows: Iterable[Row]
    separator: str = ""  # empty for a workbook


class Text:
    """A text file, decoded as it is read so that a long one is never held twice."""

    def __init__(self, data: bytes) -> None:
        if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS:
            raise InputError(f"the file has more than {MAX_ROWS:,} lines, which is the limit")
        self._data = data
        self._encoding = detect_encoding(data)
        self.head = self._open().read(_SAMPLE_CHARACTERS).replace("\0", "").lstrip("\ufeff")

    def _open(self) -> io.TextIOWrapper:
        return io.TextIOWrapper(io.BytesIO(self._data), self._encoding, errors="replace")

    def lines(self) -> Iterator[str]:
        for number, line in enumerate(self._open(), 1):
            if len(line) > _LONGEST_LINE:
                raise InputError(f"line {number} is over {_LONGEST_LINE:,} characters long")
            yield line.replace("\0", "").lstrip("\ufeff")

    def sheet(self) -> Sheet:
        separator = detect_separator(self.head)
        if separator == " ":
            rows = ((n, split_on_spaces(line)) for n, line in enumerate(self.lines(), 1))
            return Sheet("", rows, separator)
        return Sheet("", _delimited(self.lines(), separator), separator)


def detect_separator(head: str) -> str:
    """The separator that sets numbers apart on the most lines."""
    if declared := re.match(r'"?sep=(.)"?\n', head):
        return declared[1] if declared[1] in "\t;|," else ","
    lines = [line[:500] for line in head.splitlines() if re.search(r"\d", line)][-_SAMPLE_LINES:]
    counts = {mark: sum(_sets_number_apart(line, mark) for line in lines) for mark in "\t;|,"}
    in_columns = sum(
        len(cells) > 1 and all(re.fullmatch(r"[-+.\d][\d.,eE+-]*(?<!,)|/", cell) for cell in cells)
        for cells in (line.split() for line in lines)
    )
    best = max(*counts.values(), in_columns, 1)
    for mark in "\t;|":
        if counts[mark] >= best / 2:
            return mark
    if in_columns >= best / 2:
        return " "
    # One column of decimal commas, under a name with no comma in it, is not two columns.
    if lines and all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line) for line in lines):
        names = [line for line in head.splitlines() if re.search(r"[^\W\d]", line)]
        if names and "," not in names[-1]:
            return ";"
    if counts[","] == 0:
        return next((mark for mark in "\t;," if mark in head), " " if "  " in head else ",")
    return ","


def _sets_number_apart(line: str, mark: str) -> bool:
    cells = [cell.strip(' "') for cell in line.strip().split(mark)]
    return len(cells) > 1 and any(split_numeral(cell) or _STAMP.fullmatch(cell) for cell in cells)


def split_on_spaces(line: str) -> list[str]:
    """Cells of a table aligned with spaces, where a name may itself hold one."""
    line = line.strip()
    if not re.search(r"[^\W\deE]", line):
        return line.split()
    if "  " in line:
        return re.split(r"  +", line)
    return re.split(r"(?<=[)\]]) +" if re.search(r"\w ?[(\[]", line) else r" +(?!°)", line)


def _delimited(lines: Iterable[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number:
                cells = _joined_lines(cells, separator, number)
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise _open_quote(number) from None


def _joined_lines(cells: list[str], separator: str, number: int) -> list[str]:
    """A quoted cell may wrap, but one that holds rows of numbers has swallowed them."""
    rows = re.compile(rf"\n[^\n]*\d{re.escape(separator)} ?[-\d]")
    if any(rows.search(cell) for cell in cells):
        raise _open_quote(number)
    return [cell.replace("\n", " ") for cell in cells]


def _open_quote(number: int) -> InputError:
    return InputError(f"line {number}: a quotation mark is never closed")

"""Vendor containers that are not plain tables, rewritten as rows that the table reader knows."""

import re
from collections.abc import Iterable, Iterator

from agewatch.drivers.files.text import Row, Sheet, Text
from agewatch.types import InputError

NETZSCH = "NETZSCH Proteus"


def open_container(text: Text) -> tuple[str, Sheet] | None:
    """The format's name and its rows, or None for a file that needs no rewriting."""
    head = text.head
    if re.search(r"^#(EXPORTTYPE|MTYPE|FORMAT):", head, re.MULTILINE) and "\n##" in head:
        _require_dma(_header_value(head, "#MTYPE:"), r"DMA")
        names = head.partition("\n##")[2].partition("\n")[0]
        separator = next((mark for mark in "\t;" if mark in names), ",")
        return NETZSCH, Sheet("", _netzsch(text.lines(), separator), separator)
    if re.search(r"^StartOfData", head, re.MULTILINE) and "\nSig1" in head:
        instrument = " ".join(_header_value(head, key) for key in ("Instrument\t", "Module\t"))
        _require_dma(instrument, r"DMA|Q800|2980")
        return "TA Universal Analysis", Sheet("", _universal_analysis(text.lines()), "\t")
    if "\nVariables\t" in head and "\nData point\t" in head:
        return "TA TRIOS", Sheet("", _lims(text.lines()), "\t")
    return None


def declared_decimal(head: str) -> str | None:
    """The decimal mark, which NETZSCH and MTS 793 state in their headers."""
    if mts := re.match(r"MTS793(?:\|\w*){4}\|([.,])\|", head):
        return "point" if mts[1] == "." else "comma"
    return {"POINT": "point", "COMMA": "comma"}.get(_header_value(head, "#DECIMAL:"))


def _header_value(head: str, key: str) -> str:
    found = re.search(rf"^{key}[ \t;,]*([^\t\n;,]*)", head, re.MULTILINE)
    return found[1].strip() if found else ""


def _require_dma(technique: str, pattern: str) -> None:
    technique = technique.strip()
    if technique and not re.search(pattern, technique, re.IGNORECASE):
        kind = "thermogravimetry" if re.search(r"TG|STA|SDT", technique) else "another technique"
        raise InputError(f"this is {kind} ({technique[:60]!r}), not a DMA or tensile test")


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """No quote handling: E" is written with a double quote."""
    for number, line in enumerate(lines, 1):
        yield number, [_unquoted(cell.strip()) for cell in line.split(separator)]


def _unquoted(cell: str) -> str:
    """A spreadsheet that saves the file again puts quotes around E"."""
    return cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _netzsch(lines: Iterable[str], separator: str) -> Iterator[Row]:
    for number, cells in _split(lines, separator):
        if cells[0].startswith("##"):
            yield number, [cells[0][2:], *cells[1:]]
        elif cells[0].startswith("#"):
            key, _, value = cells[0][1:].partition(":")
            values = [cell for cell in (value.strip(), *cells[1:]) if cell]
            yield number, [f"{key}: {' | '.join(values)}"]
        else:
            yield number, cells


def _universal_analysis(lines: Iterable[str]) -> Iterator[Row]:
    names = []
    in_data = False
    for number, cells in _split(lines, "\t"):
        if in_data:
            if not cells[0].startswith("-"):  # a negative time marks an event
                yield number, cells
        elif re.fullmatch(r"Sig\d+", cells[0]):
            names.append(" ".join(cells[1:]).strip())
        elif cells[0] == "StartOfData":
            in_data = True
            yield number, names
        else:
            yield number, [f"{cells[0]}: {' '.join(cells[1:])}"]


def _lims(lines: Iterable[str]) -> Iterator[Row]:
    section = ""
    for number, (key, *cells) in _split(lines, "\t"):
        if key in ("Variables", "Units", "Data point"):
            yield number, cells
        elif key.startswith("["):
            section = key.strip("[] ").partition(":")[0]
        elif key == "Name":
            yield number, [f"{section} name: {' '.join(cells)}"]
        else:
            yield number, [f"{key}: {' '.join(cells)}"]

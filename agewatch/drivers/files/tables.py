"""The one table reader: any text file or workbook, as blocks of columns and fields."""

from itertools import zip_longest

from agewatch.drivers.files import headers
from agewatch.drivers.files.blocks import Block, Column, Document, Field
from agewatch.drivers.files.containers import declared_decimal, open_container
from agewatch.drivers.files.model import MAX_FILE_BYTES
from agewatch.drivers.files.numerals import is_missing
from agewatch.drivers.files.text import Sheet, Text
from agewatch.drivers.files.vocabulary import parse_label
from agewatch.drivers.files.workbooks import read_sheets, workbook_type
from agewatch.types import InputError

MAX_COLUMNS = 2000
MAX_CELLS = 40_000_000
MAX_TEXT_CELLS = 200_000  # outside the rows of numbers; each takes a search of the vocabulary

_CHUNK_CELLS = 100_000
_NUMBER_STARTS = frozenset("0123456789-+.,")


def check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than {MAX_FILE_BYTES >> 20} MiB, which is the limit")


def read_document(data: bytes, decimal: str | None = None) -> Document:
    check_size(len(data))
    if not data.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"):
        raise InputError("the file is empty")
    if decimal not in (None, "point", "comma"):
        raise InputError(f"the decimal mark is point or comma, not {decimal!r}")
    if medium := workbook_type(data):
        reader = _Reader(Document(None, medium, "", [], [], []), decimal)
        for sheet in read_sheets(data):
            reader.document.head += sheet.name + "\n"
            reader.read(sheet)
    else:
        text = Text(data)
        name, sheet = open_container(text) or (None, text.sheet())
        decimal = declared_decimal(text.head) or decimal
        reader = _Reader(Document(name, "text", text.head, [], [], []), decimal)
        reader.read(sheet)
    if not reader.document.blocks:
        raise InputError("no table found: the file has no rows of numbers under column names")
    return reader.document


class _Reader:
    """Sorts rows into headers, data and other text, in one pass."""

    def __init__(self, document: Document, decimal: str | None) -> None:
        self.document = document
        self._decimal = decimal
        self._cells = self._text_cells = 0
        self._sheet = Sheet("", [])
        self._block: Block | None = None
        self._numeric: list[int] = []  # where the block's first row has numbers
        self._rows: list[list[str]] = []  # data not yet moved into the columns
        self._above: list[list[str]] = []  # text since the last row of data
        self._above_lines: list[int] = []

    def read(self, sheet: Sheet) -> None:
        self._sheet, self._block = sheet, None
        rows = self._rows
        block = None
        first = last = shortest = longest = 0
        for line, row in sheet.rows:
            # A row shaped like the one before is data. This is all that most rows cost.
            if not (
                block
                and shortest <= len(row) <= longest
                and row[first].lstrip()[:1] in _NUMBER_STARTS
                and row[last].lstrip()[:1] in _NUMBER_STARTS
            ):
                numeric = self._examine(line, row)
                block = self._block if numeric else None
                if block is None:
                    continue
                first, last, longest = numeric[0], numeric[-1], len(block.columns)
                shortest = longest if sheet.separator == " " else last + 1
                if len(row) > longest and not any(cell.strip() for cell in row[longest:]):
                    block.columns.extend(self._blank_columns(len(row) - longest))
                    longest = len(row)
            rows.append(row)
            block.lines.append(line)
            if len(rows) * longest >= _CHUNK_CELLS:
                self._flush()
        self._finish()

    def _blank_columns(self, count: int) -> list[Column]:
        assert self._block
        flushed = len(self._block.lines) - len(self._rows)
        chunks = ["\n" * (flushed - 1)] if flushed else []
        return [Column(parse_label(""), chunks=list(chunks)) for _ in range(count)]

    def _examine(self, line: int, row: list[str]) -> list[int]:
        """Where a row of data has its numbers. Any other row is set aside, and gives none."""
        cells = [cell.strip() for cell in row]
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"line {line} has more than {MAX_COLUMNS} columns, which is the limit")
        if all(map(is_missing, cells)):
            return []
        numeric = [n for n, cell in enumerate(cells) if cell and headers.is_datum(cell)]
        if numeric and self._is_data(cells, numeric):
            assert self._block
            width = len(self._block.columns)
            if any(cells[width:]) or (self._sheet.separator == " " and len(cells) < width):
                self._block.ragged_line = self._block.ragged_line or line
            return numeric
        self._text_cells += len(cells) - cells.count("") + 4
        if self._text_cells > MAX_TEXT_CELLS:
            raise InputError("no table found: the file is mostly text, not rows of numbers")
        self._above.append(cells)
        self._above_lines.append(line)
        return []

    def _is_data(self, cells: list[str], numeric: list[int]) -> bool:
        """Whether the row is data, opening a block for it if need be."""
        in_long_table = self._block and self._block.having("property")
        if headers.is_heading(cells) or (headers.is_field(cells) and not in_long_table):
            return False
        if len(numeric) < sum(map(bool, cells)) and headers.names_columns(cells):
            return False
        if self._above and self._completes_header(cells):
            return False
        fits = self._fits(cells)
        header = headers.find_header(self._above, cells, guess=not fits) if self._above else None
        if header:
            del self._above[header.first : header.last + 1]
            self._open(header.columns, numeric)
        elif self._block and fits:
            if self._above:
                columns = [Column(column.label, column.group) for column in self._block.columns]
                self._open(columns, self._numeric, continued=True)
        elif len(numeric) > 1 and len(numeric) + sum(map(is_missing, cells)) == len(cells):
            self._open([Column(parse_label("")) for _ in cells], numeric)
        else:
            return False
        return True

    def _completes_header(self, cells: list[str]) -> bool:
        """The lower row of `Time (d), Ageing temperature,,` over `, 65, 75, 85`."""
        upper = self._above[-1]
        named = [n for n, cell in enumerate(upper) if cell]
        if len(named) < 2 or named[0] >= len(cells) or cells[named[0]]:
            return False
        label = parse_label(upper[named[0]])
        spanned = [n for n, cell in enumerate(cells) if cell and not "".join(upper[n : n + 1])]
        if label.quantity not in ("time", "temperature") or not spanned:
            return False
        cells[named[0]] = upper[named[0]]
        return True

    def _fits(self, cells: list[str]) -> bool:
        if self._block is None:
            return False
        filled = [cells[n] for n in self._numeric if n < len(cells) and not is_missing(cells[n])]
        numbers = sum(map(headers.counts_as_number, filled))
        return numbers > len(filled) / 2 or (numbers > 0 and headers.is_datum(filled[0]))

    def _open(self, columns: list[Column], numeric: list[int], continued: bool = False) -> None:
        self._close()
        sheet = self._sheet
        fields = self._take_fields()
        self._block = Block(sheet.name, sheet.separator, self._decimal, columns, fields, continued)
        self._numeric = numeric
        self.document.blocks.append(self._block)

    def _take_fields(self) -> list[Field]:
        fields = [headers.parse_field(cells) for cells in self._above]
        self.document.fields += fields
        self._above, self._above_lines = [], []
        return fields

    def _flush(self) -> None:
        if not (self._block and self._rows):
            return
        columns = self._block.columns
        self._cells += len(columns) * len(self._rows)
        if self._cells > MAX_CELLS:
            raise InputError(f"the file has more than {MAX_CELLS:,} cells, which is the limit")
        by_column = zip_longest(*self._rows, fillvalue="")
        blank = ("",) * len(self._rows)
        for column in columns:
            column.chunks.append("\n".join(next(by_column, blank)).replace("\r", " "))
        self._rows.clear()

    def _close(self) -> None:
        self._flush()
        for column in self._block.columns if self._block else []:
            if column.label.unit is None and column.label.quantity not in ("specimen", "batch"):
                unit = headers.unit_in_cells(column.chunks[0].split("\n", 20)[:20])
                if unit:
                    column.label = parse_label(column.label.name, unit.symbol)
                    column.unit_in_cells = True

    def _finish(self) -> None:
        self._close()
        if self._block:
            self.document.trailing += [
                (self._block.place_of(line), " ".join(filter(None, cells)))
                for line, cells in zip(self._above_lines, self._above, strict=True)
            ]
        self._take_fields()

"""What a report says, apart from how it is laid out."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from agewatch.dashboards.figures import Figure
from agewatch.types import InputError

Format = Literal["pdf", "html"]
Tone = Literal["pass", "warn", "fail", "missing", "code"]


@dataclass(frozen=True)
class Marked:
    """Text that stands out. Its words carry the meaning, so it survives a grey printer."""

    text: str
    tone: Tone


Cell = str | Marked
MISSING = Marked("Missing: not recorded", "missing")


@dataclass(frozen=True)
class Heading:
    text: str
    level: Literal[1, 2] = 1


@dataclass(frozen=True)
class Text:
    text: str
    small: bool = False


@dataclass(frozen=True)
class Notice:
    """Something that the reader must not overlook."""

    text: str
    tone: Literal["pass", "warn", "fail"]


@dataclass(frozen=True)
class Headline:
    """The main figures, side by side: label, value and a line beneath."""

    items: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Facts:
    rows: Sequence[tuple[str, Cell]]


@dataclass(frozen=True)
class Column:
    title: str
    width: float = 1  # relative to the other columns
    numeric: bool = False


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]

    @property
    def shares(self) -> list[float]:
        total = sum(column.width for column in self.columns)
        return [column.width / total for column in self.columns]


@dataclass(frozen=True)
class Chart:
    figure: Figure
    height_mm: float = 78


@dataclass(frozen=True)
class Signatures:
    roles: Sequence[str] = ("Tested by", "Approved by")


Block = Heading | Text | Notice | Headline | Facts | Table | Chart | Signatures


@dataclass(frozen=True)
class Document:
    title: str
    subject: str
    number: str  # on every page, so that a loose sheet can be traced
    issued: str
    laboratory: str
    letterhead: Sequence[str]
    blocks: Sequence[Block]
    one_page: bool = False


def recorded(text: str | None) -> Cell:
    return text or MISSING


def report_format(path: Path) -> Format:
    match path.suffix.lower():
        case ".pdf":
            return "pdf"
        case ".html" | ".htm":
            return "html"
    raise InputError(f"{path}: a report's name ends in .pdf or .html")

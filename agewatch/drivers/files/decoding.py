"""Which encoding a text file has. Code pages carry no marker, so the vocabulary decides."""

import codecs
import re

from agewatch.drivers.files.labels import parse_label
from agewatch.types import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# The earlier one wins a tie. UTF-8 is here for a file with a stray byte in it.
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "gb18030", "cp932"),
    *("utf-8", "cp850", "mac_roman", "cp949", "cp950"),
]
_SAMPLE_BYTES = 65_536
_SAMPLE_CELLS = 300


def detect_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if head.startswith(b"%PDF") or len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError("this is neither text nor a workbook: export it as CSV, text or Excel")
    if data.isascii() or _is_utf8(data):
        return "utf-8"
    return max(_CODE_PAGES, key=lambda page: _known_words(data[:_SAMPLE_BYTES], page))


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _known_words(sample: bytes, encoding: str) -> int:
    """How many names and units outside ASCII make sense in this encoding."""
    cells = dict.fromkeys(re.split(r'[\t;,"\r\n]|  +', sample.decode(encoding, "replace")))
    score = 0
    for cell in [cell for cell in cells if not cell.isascii()][:_SAMPLE_CELLS]:
        label = parse_label(cell)
        score += label.quantity is not None
        score += label.unit is not None and not label.unit_text.isascii()
        score += bool(re.search("°[CFС]|℃|m[²³]|µm", cell))
    return score

"""Any text as a PDF paragraph: never as markup, and in a font that has its letters."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from itertools import groupby
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

from agewatch.dashboards.report import style

PLAIN = "DejaVuSans"
BOLD = "DejaVuSans-Bold"
ITALIC = "DejaVuSans-Oblique"
MONO = "DejaVuSansMono"

# Standard fonts that the PDF viewer supplies, each with a code page that says what it holds.
_EAST_ASIAN = {"STSong-Light": "gbk", "HeiseiMin-W3": "shift_jis", "HYSMyeongJo-Medium": "euc_kr"}
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=°C|%|[Kh]\b|kJ)")


@cache
def register_fonts() -> None:
    for name in (PLAIN, BOLD, ITALIC, MONO):
        pdfmetrics.registerFont(TTFont(name, style.font_file(name)))
    for name in _EAST_ASIAN:
        pdfmetrics.registerFont(UnicodeCIDFont(name))


def text_style(
    size: float, font: str = PLAIN, colour: str = style.INK, **more: Any
) -> ParagraphStyle:
    return ParagraphStyle(
        font, fontName=font, fontSize=size, leading=size * 1.36, textColor=HexColor(colour), **more
    )


def paragraph(text: str, look: ParagraphStyle, lead_in: str = "") -> Paragraph:
    """`lead_in` is set in bold before the text."""
    start = f'<font name="{BOLD}" color="{style.INK}">{_markup(lead_in)}</font> ' if lead_in else ""
    return Paragraph(start + _markup(text), look)


def _markup(text: str) -> str:
    lines = _BEFORE_UNIT.sub("\u00a0", unicodedata.normalize("NFC", text)).splitlines()
    return "<br/>".join("".join(_run(*run) for run in groupby(line, _fallback)) for line in lines)


def _run(font: str | None, characters: Iterable[str]) -> str:
    text = "".join(characters)
    return f'<font name="{font}">{text}</font>' if font else escape(style.spelt_out(text))


@cache
def _fallback(character: str) -> str | None:
    if style.in_font(character):
        return None
    holding = (font for font, page in _EAST_ASIAN.items() if character.encode(page, "ignore"))
    return next(holding, None)

"""A document as the bytes of a file."""

from dataclasses import replace

from agewatch.dashboards.report.document import Block, Chart, Document, Format, Heading
from agewatch.dashboards.report.html import to_html
from agewatch.dashboards.report.pdf import to_pdf


def render(document: Document, file_format: Format) -> bytes:
    if not document.one_page:
        document = replace(document, blocks=_numbered(document))
    return to_pdf(document) if file_format == "pdf" else to_html(document)


def _numbered(document: Document) -> list[Block]:
    """Number the sections and figures, so that a customer can refer to them."""
    blocks: list[Block] = []
    section = subsection = figures = 0
    for block in document.blocks:
        match block:
            case Heading(text, 1):
                section, subsection = section + 1, 0
                block = Heading(f"{section}\u2002{text}")
            case Heading(text, 2):
                subsection += 1
                block = Heading(f"{section}.{subsection}\u2002{text}", 2)
            case Chart(figure):
                figures += 1
                title = f"Figure {figures}. {figure.title}"
                block = replace(block, figure=replace(figure, title=title))
        blocks.append(block)
    return blocks

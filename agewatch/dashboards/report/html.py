"""A document as one HTML file that needs nothing else."""

from base64 import b64encode

from jinja2 import Environment, PackageLoader, StrictUndefined

from agewatch.dashboards.report import style
from agewatch.dashboards.report.document import Chart, Document
from agewatch.dashboards.report.drawing import draw


def to_html(document: Document) -> bytes:
    environment = Environment(
        loader=PackageLoader("agewatch.dashboards.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["image_url"] = _image_url
    page = environment.get_template("report.html").render(document=document, style=style)
    return page.encode(errors="replace")


def _image_url(chart: Chart) -> str:
    return "data:image/svg+xml;base64," + b64encode(draw(chart, "svg")).decode()

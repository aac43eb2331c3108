"""A chart's description, drawn for paper."""

import io
from typing import Literal

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.figure import Figure as Canvas

from agewatch.dashboards.figures import Axis, Guide, Series
from agewatch.dashboards.report import style
from agewatch.dashboards.report.document import Chart

_MM_PER_INCH = 25.4
_MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle-up": "^",
    "triangle-down": "v",
    "star": "*",
    "x": "x",
}


def draw(chart: Chart, image_format: Literal["png", "svg"]) -> bytes:
    # The user's own matplotlib settings must not change a report.
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams["font.size"] = 7.5
        matplotlib.rcParams["text.parse_math"] = False  # a name may hold dollar signs
        matplotlib.rcParams["svg.hashsalt"] = "agewatch"
        image = io.BytesIO()
        metadata = {"Date": None, "Creator": None} if image_format == "svg" else {}
        _canvas(chart).savefig(image, format=image_format, dpi=240, metadata=metadata)
    return image.getvalue()


def _canvas(chart: Chart) -> Canvas:
    figure = chart.figure
    size = (style.TEXT_WIDTH_MM / _MM_PER_INCH, chart.height_mm / _MM_PER_INCH)
    canvas = Canvas(figsize=size, layout="constrained")
    axes = canvas.add_subplot()
    axes.set_xscale("log" if figure.x.log else "linear")
    axes.set_yscale("log" if figure.y.log else "linear")
    for series in figure.series:
        _draw_series(axes, series)
    for guide in figure.guides:
        _draw_guide(axes, guide)
    _label(axes.xaxis, figure.x)
    _label(axes.yaxis, figure.y)
    axes.grid(color=style.RULE, linewidth=0.4)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(style.MUTED)
    axes.tick_params(which="both", color=style.MUTED, labelcolor=style.INK)
    if named := len(axes.get_legend_handles_labels()[1]):
        canvas.legend(loc="outside upper center", ncols=min(named, 5), frameon=False)
    return canvas


def _draw_series(axes: Axes, series: Series) -> None:
    label = style.spelt_out(series.name) if series.in_legend else None
    x, y = np.array(series.x, dtype=float), np.array(series.y, dtype=float)
    lower, upper = np.array(series.y_lower, dtype=float), np.array(series.y_upper, dtype=float)
    colour = series.colour
    if series.kind == "band":
        # The outline keeps a spike of a single step visible.
        fill, outline = (colour, 0.18), (colour, 0.35)
        axes.fill_between(
            x, y, upper, facecolor=fill, edgecolor=outline, linewidth=0.5, label=label
        )
    elif series.kind == "line":
        dashes = "--" if series.dashed else "-"
        axes.plot(x, y, color=colour, linewidth=1.1, linestyle=dashes, label=label)
    else:
        if len(lower) and len(upper):
            axes.vlines(x, lower, upper, color=colour, linewidth=0.8)
        marker = _MARKERS[series.marker]
        size = 9 if marker == "*" else 3.8
        axes.plot(x, y, marker, color=colour, markersize=size, label=label, zorder=3)


def _draw_guide(axes: Axes, guide: Guide) -> None:
    if guide.until is not None:
        span = axes.axvspan if guide.axis == "x" else axes.axhspan
        span(guide.at, guide.until, color=style.TINT, linewidth=0, zorder=0)
    else:
        line = axes.axvline if guide.axis == "x" else axes.axhline
        line(guide.at, color=style.MUTED, linewidth=0.9, linestyle=(0, (1.5, 2)))
    # The label is placed by the data along the guide's own axis, and by the frame across it.
    if guide.axis == "y":
        # Curves meet a threshold early on a linear time axis, and late on a logarithmic one.
        end, side = (0.005, "left") if axes.get_xscale() == "log" else (0.995, "right")
        place, frame, offset = (end, guide.at), ("axes fraction", "data"), (0, 2)
    elif guide.until is None:
        place, frame, offset, side = (guide.at, 0.0), ("data", "axes fraction"), (-3, 3), "right"
    else:
        start = min(guide.at, guide.until)
        place, frame, offset, side = (start, 0.95), ("data", "axes fraction"), (3, 0), "left"
    axes.annotate(
        style.spelt_out(guide.label),
        place,
        xycoords=frame,
        xytext=offset,
        textcoords="offset points",
        horizontalalignment=side,
        verticalalignment="bottom",
        color=style.MUTED,
        fontsize=7,
    )


def _label(drawn: DrawnAxis, axis: Axis) -> None:
    drawn.set_label_text(style.spelt_out(axis.label), color=style.INK)
    low, high = sorted(drawn.get_view_interval())
    drawn.set_minor_formatter(ticker.NullFormatter())
    if axis.ticks:
        drawn.set_major_locator(ticker.FixedLocator([at for at, _ in axis.ticks]))
        drawn.set_major_formatter(ticker.FixedFormatter([text for _, text in axis.ticks]))
        return
    if axis.log and high / low < 100:
        drawn.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    drawn.set_major_formatter(ticker.StrMethodFormatter("{x:,.7g}"))

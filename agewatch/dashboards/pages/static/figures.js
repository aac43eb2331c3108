// Draws the figure descriptions of dashboards/figures.py.

import { axis, colour, draw, faint, onThemeChange, plain } from "./plot.js";

const drawn = new WeakMap();

function trace(series) {
  const { kind, x, y } = series;
  const shared = {
    name: plain(series.name),
    meta: series.in_legend ? series.name : undefined,
    x,
    y,
  };
  if (kind === "band") {
    return {
      ...shared,
      x: [...x, ...[...x].reverse()],
      y: [...y, ...[...series.y_upper].reverse()],
      mode: "none",
      fill: "toself",
      fillcolor: faint(series.colour, 0.16),
      hoverinfo: "skip",
    };
  }
  if (kind === "line") {
    const line = { color: series.colour, width: 2, dash: series.dashed ? "6px,5px" : undefined };
    return { ...shared, mode: "lines", line, hoverinfo: "skip" };
  }
  const marker = {
    color: series.colour,
    symbol: series.marker,
    size: series.marker === "star" ? 15 : series.marker.startsWith("triangle") ? 11 : 8,
    line: { color: colour("surface"), width: 0.7 },
  };
  const error_y = {
    visible: series.y_upper.length > 0,
    array: series.y_upper.map((upper, i) => upper - y[i]),
    arrayminus: series.y_lower.map((lower, i) => y[i] - lower),
    color: series.colour,
  };
  return { ...shared, mode: "markers", marker, error_y, hoverinfo: "x+y+name" };
}

const guideLine = () => ({ color: colour("muted"), width: 1, dash: "3px,3px" });

function guideShape({ axis: along, at, until, label }) {
  const across = along === "x" ? "y" : "x";
  const shape = {
    [`${along}0`]: at,
    [`${along}1`]: until ?? at,
    [`${across}ref`]: "paper",
    [`${across}0`]: 0,
    [`${across}1`]: 1,
    layer: "below",
  };
  if (until === null) return { ...shape, type: "line", line: guideLine() };
  const font = { size: 11, color: colour("muted") };
  return {
    ...shape,
    type: "rect",
    line: { width: 0 },
    fillcolor: faint(colour("muted"), 0.08),
    label: { text: plain(label), font, padding: 5, textposition: "bottom center" },
  };
}

function figureAxis({ label, log, ticks }) {
  const settings = { type: log ? "log" : "linear", hoverformat: ",.4~r", exponentformat: "none" };
  if (ticks.length) {
    settings.tickvals = ticks.map(([position]) => position);
    settings.ticktext = ticks.map(([, text]) => plain(text));
  }
  return axis(label, settings);
}

function drawFigures(all) {
  for (const element of document.querySelectorAll("[data-figure]")) {
    if (!all && drawn.get(element) === element.dataset.figure) continue;
    drawn.set(element, element.dataset.figure);
    const figure = JSON.parse(element.dataset.figure);
    // A threshold is named in the legend, where its label cannot run into the curves.
    const legendOnly = figure.guides
      .filter((guide) => guide.axis === "y" && guide.until === null)
      .map((guide) => ({ meta: guide.label, line: guideLine(), visible: false }));
    draw(element, [...figure.series.map(trace), ...legendOnly], {
      xaxis: figureAxis(figure.x),
      yaxis: figureAxis(figure.y),
      shapes: figure.guides.map(guideShape),
      uirevision: figure.key,
    });
  }
}

drawFigures(true);
onThemeChange(() => drawFigures(true));
document.addEventListener("refreshed", () => drawFigures(false));

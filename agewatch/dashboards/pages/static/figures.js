// Draws the figure descriptions of dashboards/figures.py.

import { axis, colour, draw, faint, onThemeChange, plain } from "./plot.js";

const drawn = new WeakMap();

function trace(series) {
  const { kind, x, y } = series;
  const shared = { name: plain(series.name), meta: series.in_legend ? series.name : undefined, x, y };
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
    size: series.marker === "star" ? 15 : x.length > 20 ? 7 : 9,
    line: { color: colour("surface"), width: 0.7 },
  };
  return { ...shared, mode: "markers", marker, hoverinfo: "x+y+name" };
}

function guideShape({ axis: along, at, until, label }) {
  const across = along === "x" ? "y" : "x";
  const shape = {
    [`${along}0`]: at,
    [`${along}1`]: until ?? at,
    [`${across}ref`]: "paper",
    [`${across}0`]: 0,
    [`${across}1`]: 1,
    layer: "below",
    label: { text: plain(label), font: { size: 11, color: colour("muted") }, padding: 5 },
  };
  if (until !== null) {
    shape.label.textposition = "bottom center";
    return { ...shape, type: "rect", line: { width: 0 }, fillcolor: faint(colour("muted"), 0.08) };
  }
  const [textposition, xanchor] = along === "x" ? ["start", "left"] : ["end", "right"];
  Object.assign(shape.label, { textposition, xanchor, textangle: 0, yanchor: "bottom" });
  return { ...shape, type: "line", line: { color: colour("muted"), width: 1, dash: "3px,3px" } };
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
    draw(element, figure.series.map(trace), {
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

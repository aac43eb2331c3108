// The look that all charts share.

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const faint = (hex, alpha) =>
  hex +
  Math.round(alpha * 255)
    .toString(16)
    .padStart(2, "0");

// Plotly reads a subset of HTML in every label.
export const plain = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export function axis(label, settings) {
  return {
    title: { text: plain(label), standoff: 14, font: { color: colour("muted") } },
    gridcolor: colour("grid"),
    linecolor: colour("line"),
    zeroline: false,
    automargin: true,
    ticklabelstandoff: 6,
    ...settings,
  };
}

const GLYPHS = {
  square: "■",
  diamond: "◆",
  "triangle-up": "▲",
  "triangle-down": "▼",
  star: "★",
  x: "✕",
};

// The library's own legend takes half the chart on a phone.
function drawLegend(element, traces) {
  const entries = traces
    .filter((trace) => trace.meta)
    .map(({ meta, fillcolor, line, marker }) => {
      const [entry, sign] = [document.createElement("span"), document.createElement("i")];
      sign.className = fillcolor ? "area" : marker ? "" : line.dash ? "dashed" : "solid";
      sign.textContent = marker ? (GLYPHS[marker.symbol] ?? "●") : "";
      sign.style.color = fillcolor ?? (marker ?? line).color;
      entry.append(sign, meta);
      return entry;
    });
  element.querySelector(".key").replaceChildren(...entries);
}

// A trace's `meta` is its text in the legend.
export function draw(element, traces, layout, options = {}) {
  const shared = {
    font: { family: getComputedStyle(element).fontFamily, size: 12, color: colour("ink") },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    margin: { t: 8, r: 12, b: 8, l: 4 },
    showlegend: false,
    hovermode: "closest",
    hoverlabel: {
      bgcolor: colour("surface"),
      bordercolor: colour("line"),
      font: { color: colour("ink") },
    },
    // On a touch screen, a finger on the chart must still scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  const config = { displayModeBar: false, responsive: true, showTips: false, ...options };
  drawLegend(element, traces);
  return Plotly.react(element.querySelector(".plot"), traces, { ...shared, ...layout }, config);
}

export function onThemeChange(redraw) {
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}

// The look that all charts share.

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const faint = (hex, alpha) =>
  hex + Math.round(alpha * 255).toString(16).padStart(2, "0");

// Plotly reads a subset of HTML in every label.
export const plain = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export function axis(label, settings) {
  return {
    title: { text: plain(label), standoff: 10, font: { color: colour("muted") } },
    gridcolor: colour("grid"),
    linecolor: colour("line"),
    zeroline: false,
    automargin: true,
    ...settings,
  };
}

export function draw(element, traces, layout, options = {}) {
  const shared = {
    font: { family: getComputedStyle(element).fontFamily, size: 12, color: colour("ink") },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    margin: { t: 8, r: 16, b: 8, l: 8 },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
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
  return Plotly.react(element, traces, { ...shared, ...layout }, config);
}

export function onThemeChange(redraw) {
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}

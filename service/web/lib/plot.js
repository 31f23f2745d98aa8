// Plotly, with one look. Plotly reads markup in its labels, so they all pass through `asText`.

import { h } from "./dom.js";

// Okabe and Ito's colours, less the yellow, which readers with any colour vision can tell apart.
export const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9"];
export const [BLUE, VERMILION] = COLOURS;
export const INK = "#1c2730";
export const TINT = "rgba(0, 114, 178, 0.17)";

export const asText = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("%{", "%&#123;");

const axis = ({ title, ...rest }) => ({
  title: { text: asText(title), standoff: 8 },
  gridcolor: "#e6eaee",
  linecolor: "#8b98a3",
  ticks: "outside",
  ticklen: 4,
  tickcolor: "#8b98a3",
  zeroline: false,
  automargin: true,
  exponentformat: "power",
  minexponent: 6,
  separatethousands: true,
  ...(rest.type === "log" && { dtick: logTicks(rest.range), minorloglabels: "complete" }),
  ...rest,
});

// Ticks at 1, 2 and 5 where there is room for them; otherwise Plotly's own.
const logTicks = (range) => (range && Math.abs(range[1] - range[0] - 1.8) < 1.2 ? "D2" : undefined);

// `size` is [width, height] for paper; on screen a plot follows its box.
export function figure({ title, traces, x, y, caption, legend = true, tall }, size) {
  const box = h("div", { className: tall ? "plot tall" : "plot", role: "img" });
  box.ariaLabel = `${title}: ${y.title} against ${x.title}`;
  const layout = {
    xaxis: axis(x),
    yaxis: axis(y),
    font: { family: getComputedStyle(document.body).fontFamily, size: size ? 10 : 12, color: INK },
    margin: { l: 10, r: 14, t: 10, b: 10 },
    showlegend: legend,
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hovermode: "closest",
    // Dragging must scroll a touch screen.
    dragmode: false,
    ...(size && { width: size[0], height: size[1] }),
  };
  const data = traces.map((each) => ({
    hovertemplate: `%{x:.4~g}, %{y:.4~g}<extra>${asText(each.name ?? "")}</extra>`,
    ...each,
    name: asText(each.name ?? ""),
  }));
  const draw = () => Plotly.newPlot(box, data, layout, { displayModeBar: false, staticPlot: Boolean(size) });
  if (size) {
    draw();
  } else {
    box.watcher = new ResizeObserver(([{ contentRect }]) => {
      // One plot at a time, so that the page keeps answering.
      if (contentRect.width) setTimeout(() => box.isConnected && box.offsetWidth && draw());
    });
    box.watcher.observe(box);
  }
  return h("figure", {}, h("h3", {}, title), box, caption && h("figcaption", {}, caption));
}

export function purgePlots(element) {
  for (const box of element.querySelectorAll(".plot")) {
    box.watcher?.disconnect();
    Plotly.purge(box);
  }
}

export const line = (x, y, name, style = {}) => ({
  x,
  y,
  name,
  mode: "lines",
  line: { color: BLUE, width: 2, ...style },
});

// Where either edge is missing, the band is left out.
export function band(x, lower, upper, name) {
  const kept = [...x.keys()].filter((index) => Number.isFinite(lower[index]) && Number.isFinite(upper[index]));
  const back = [...kept].reverse();
  return {
    x: [...kept, ...back].map((index) => x[index]),
    y: [...kept.map((index) => lower[index]), ...back.map((index) => upper[index])],
    name,
    mode: "lines",
    line: { width: 0 },
    fill: "toself",
    fillcolor: TINT,
    hoverinfo: "skip",
    hovertemplate: "",
  };
}

// Linear, and carried on past the ends. `xs` rise.
export function interpolate(x, xs, ys) {
  const found = xs.findIndex((each) => each >= x);
  const at = found < 0 ? xs.length - 1 : Math.max(found, 1);
  return ys[at - 1] + ((ys[at] - ys[at - 1]) * (x - xs[at - 1])) / (xs[at] - xs[at - 1]);
}

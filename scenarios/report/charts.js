// The look that all the charts share, and numbers and names as text.
"use strict";

const BLUE = "#0072B2", VERMILION = "#D55E00", GREEN = "#009E73", ORANGE = "#E69F00";
const SKY = "#56B4E9", INK = "#1d2329", GREY = "#777777";
const FIELDS = { price: "Published price", attractiveness: "Attractiveness", mean_income: "Mean income" };
// On a touch screen, a drag must scroll the page.
const ZOOM = matchMedia("(pointer: coarse)").matches ? false : "zoom";

const element = (id) => document.getElementById(id);
const indices = (count) => Array.from({ length: count }, (_, i) => i);

// Values arrive rounded, so these show each digit that they have and add no rounding of their own.
const PLAIN = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 15 });
const PERCENT = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 15, style: "percent" });

function number(value) {
  if (value === null) return "–";
  return value !== 0 && Math.abs(value) < 1e-4 ? value.toExponential() : PLAIN.format(value);
}

const percent = (share) => (share === null ? "–" : PERCENT.format(share));
const sum = (values) => values.reduce((total, value) => total + value, 0);
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** A user's text for plotly, which reads tags, entities and $formulas$ in every label. */
function literal(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("$", "&#36;");
}

function extent(values) {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (value === null) continue;
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return [low, high];
}

function axis(title, more = {}) {
  return {
    title: { text: title, standoff: 8 },
    automargin: true,
    fixedrange: true,
    zeroline: false,
    gridcolor: "#e6e8eb",
    exponentformat: "e",
    minexponent: 6,
    separatethousands: true,
    ...more,
  };
}

/** An axis of whole numbers up to `most`. */
const wholeAxis = (title, most, more = {}) => axis(title, { dtick: most < 8 ? 1 : null, ...more });

function draw(id, traces, layout, options = {}) {
  const look = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
    margin: { l: 50, r: 10, t: 10, b: 40 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    hoverlabel: { bgcolor: "#fff", bordercolor: GREY, font: { color: INK } },
    dragmode: false,
  };
  const config = { displayModeBar: false, responsive: true, showTips: false, doubleClick: "autosize" };
  return Plotly.react(element(id), traces, { ...look, ...layout }, { ...config, ...options });
}

/** For a chart with nothing in it. */
function drawNothing(id, text) {
  const annotations = [{ text, showarrow: false, xref: "paper", yref: "paper" }];
  return draw(id, [], { xaxis: { visible: false }, yaxis: { visible: false }, annotations });
}

/** A line by step. A value between two gaps has no line, so it gets a dot. */
function byStep(name, steps, values, line, show = number) {
  const alone = values.map((_, i) => (values[i - 1] ?? null) === null && (values[i + 1] ?? null) === null);
  return {
    name,
    x: steps,
    y: values,
    mode: alone.some(Boolean) ? "lines+markers" : "lines",
    marker: { color: line.color, size: alone.map((is) => (is ? 6 : 0)) },
    line: { width: 1.8, ...line },
    text: values.map((value, i) => `${name}, step ${number(steps[i])}: ${show(value)}`),
    hoverinfo: "text",
  };
}

/** A horizontal line from `from` to `to`. */
function level(name, value, [from, to], line) {
  return { name, x: [from, to], y: [value, value], mode: "lines", line: { width: 1.5, ...line }, hoverinfo: "skip" };
}

/** A line where each change begins to act, with its number in the list at the top of the page. */
function changeMarks({ changes, window: [, last] }) {
  const steps = [...new Set(changes.map(({ step }) => step))].filter((step) => step <= last);
  const numbers = (step) => indices(changes.length).filter((i) => changes[i].step === step).map((i) => i + 1);
  return {
    lines: steps.map((step) => ({
      type: "line", name: "change", x0: step - 0.5, x1: step - 0.5, yref: "paper", y0: 0, y1: 1,
      line: { color: GREY, width: 1.2, dash: "dash" },
    })),
    labels: steps.map((step) => ({
      text: numbers(step).join(", "), x: step - 0.5, yref: "paper", y: 1, yanchor: "top",
      showarrow: false, bgcolor: INK, font: { color: "#fff", size: 11 },
    })),
  };
}

/** Draws lines by step, over the shaded averaging window and the changes. */
function drawByStep(id, data, traces, yaxis, shapes = []) {
  const [first, last] = data.window;
  const shade = {
    type: "rect", x0: first - 0.5, x1: last + 0.5, yref: "paper", y0: 0, y1: 1,
    fillcolor: "rgba(90, 110, 130, 0.09)", line: { width: 0 }, layer: "below",
  };
  const xaxis = wholeAxis("Step", last, { range: [0.5, last + 0.5] });
  const { lines, labels } = changeMarks(data);
  return draw(id, traces, { xaxis, yaxis, shapes: [shade, ...lines, ...shapes], annotations: labels });
}

/** Fills a table: the first row and the first column are headings, and the rest are numbers. */
function fillTable(id, [head, ...body]) {
  const table = element(id);
  const addRow = (part, cells, isHead) => {
    const row = part.insertRow();
    cells.forEach((text, column) => {
      const cell = row.appendChild(document.createElement(isHead || !column ? "th" : "td"));
      cell.textContent = text;
      if (column) cell.className = "number";
    });
  };
  table.replaceChildren();
  addRow(table.createTHead(), head, true);
  const rows = table.createTBody();
  for (const cells of body) addRow(rows, cells, false);
}

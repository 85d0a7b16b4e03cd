// One kind of chart for everything: lines, areas and bars in SVG, read out by pointer, by arrow keys or as a table.
"use strict";

const MARGIN = { right: 6, top: 24, bottom: 22 };
const LETTER_WIDTH = 7; // pixels, about
const charts = new Map();
const chartSizes = new ResizeObserver((entries) => entries.forEach(({ target }) => paint(target)));

/**
 * chart = {from, to, unit, ticks: [[x, label]], columns, tips: [[x, a text for each column]], legend: [[tone, label]], series}
 * A series is {tone, line: [[x, y] or null for a gap], filled} or {tone, bars: [[x, nextX, y, faint]], ownScale}.
 * With `ownScale` its bars just fill the height, whatever the axis says.
 */
function drawChart(figure, chart) {
  if (!charts.has(figure)) prepare(figure);
  Object.assign(charts.get(figure), { unit: "", ticks: [], columns: [], tips: [], legend: [] }, chart);
  tabulate(figure);
  paint(figure);
}

function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return fill(element, ...children);
}

function prepare(figure) {
  const chart = { cursor: null };
  const point = (x) => {
    chart.cursor = x;
    paint(figure);
  };
  charts.set(figure, chart);
  fill(figure, svg("svg", { "aria-hidden": true }), el("figcaption"));
  chart.table = el("details.numbers", { ontoggle: () => tabulate(figure) }, el("summary", t("Table")), el("div", { tabIndex: 0 }));
  const box = el("div.chart");
  figure.replaceWith(box);
  box.append(figure, chart.table);
  figure.tabIndex = 0;
  figure.onpointermove = figure.onpointerdown = (event) => {
    const { left, width } = figure.getBoundingClientRect();
    const share = (event.clientX - left - chart.axisWidth) / (width - chart.axisWidth - MARGIN.right);
    point(chart.from + share * (chart.to - chart.from));
  };
  figure.onpointerleave = (event) => event.pointerType === "mouse" && point(null);
  figure.onblur = () => point(null);
  figure.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const tip = chart.cursor === null ? chart.tips.at(-1) : chart.tips[chart.tips.indexOf(nearestTip(chart)) + step];
    if (step && tip) point(tip[0]);
  };
  chartSizes.observe(figure);
}

function tabulate(figure) {
  const { table, columns: heads, tips } = charts.get(figure);
  if (!table.open) return;
  const line = ([, label, ...cells]) => el("tr", el("th", { scope: "row" }, label), cells.map((cell) => el("td", cell)));
  fill(table.lastChild, el("table", el("tr", heads.map((head) => el("th", { scope: "col" }, head))), tips.map(line)));
}

function nearestTip({ tips, cursor }) {
  if (cursor === null || !tips.length) return null;
  return tips.reduce((best, tip) => (Math.abs(tip[0] - cursor) < Math.abs(best[0] - cursor) ? tip : best));
}

/** Round values that span the data and zero. */
function levels(values) {
  const low = Math.min(0, ...values);
  const high = Math.max(0, ...values) || (low ? 0 : 1);
  const magnitude = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = magnitude * [1, 2, 5, 10].find((factor) => factor * magnitude * 4 >= (high - low) * 0.999);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, index) => +((first + index) * step).toPrecision(6));
}

function paint(figure) {
  const chart = charts.get(figure);
  const { width, height } = figure.firstChild.getBoundingClientRect();
  if (!width) return; // hidden; the observer calls again
  const marks = levels(chart.series.filter(({ ownScale }) => !ownScale).flatMap(({ line, bars }) => line?.map((at) => at?.[1] ?? 0) ?? bars.map((bar) => bar[2])));
  chart.axisWidth = Math.max(44, ...marks.map((mark) => number(mark).length * LETTER_WIDTH + 12));
  const [left, right, bottom] = [chart.axisWidth, width - MARGIN.right, height - MARGIN.bottom];
  const x = (value) => left + ((value - chart.from) / (chart.to - chart.from)) * (right - left);
  const y = (value) => bottom - ((value - marks[0]) / (marks.at(-1) - marks[0])) * (bottom - MARGIN.top);
  const label = (text, across, down, anchor) => svg("text", { x: across, y: down, "text-anchor": anchor }, String(text));
  const spacing = chart.ticks.length > 1 ? x(chart.ticks[1][0]) - x(chart.ticks[0][0]) : width;
  const every = Math.ceil(((chart.ticks[0]?.[1].length + 3) * LETTER_WIDTH) / spacing);
  const stretched = (bars) => {
    const highest = Math.max(...bars.map((bar) => bar[2])) || 1;
    return (value) => y((value / highest) * marks.at(-1));
  };
  const tip = nearestTip(chart);
  const tipText = () => tip.slice(1).map((text, index) => (index ? `${chart.columns[index]} ${text}` : text)).join(" · ");
  fill(
    figure.firstChild,
    label(chart.unit, 0, 10, "start"),
    marks.map((mark) => svg("line", { class: mark ? "rule" : "zero", x1: left, x2: right, y1: y(mark), y2: y(mark) })),
    marks.map((mark) => label(number(mark), left - 8, y(mark) + 4, "end")),
    chart.ticks.map(([at, text], index) => index % every === 0 && x(at) < width - (text.length * LETTER_WIDTH) / 2 && label(text, x(at), height - 4, "middle")),
    chart.series.map((series) => svg("g", { class: series.tone }, series.line ? strokes(series, x, y) : columns(series, x, series.ownScale ? stretched(series.bars) : y))),
    tip && svg("line", { class: "cursor", x1: x(tip[0]), x2: x(tip[0]), y1: MARGIN.top, y2: bottom }),
  );
  fill(figure.lastChild, tip ? tipText() : chart.legend.map(([tone, text]) => el(`span.key.${tone}`, text)));
}

function strokes({ line, filled }, x, y) {
  const runs = [[]];
  for (const at of line) at ? runs.at(-1).push(at) : runs.push([]);
  return runs.filter((run) => run.length).flatMap((run) => {
    const path = "M" + run.map((at) => `${x(at[0])},${y(at[1])}`).join("L");
    return [
      filled && svg("path", { class: "area", d: `${path}V${y(0)}H${x(run[0][0])}Z` }),
      svg("path", { class: "line", d: path + "h0" }),
    ];
  });
}

function columns({ bars }, x, y) {
  return bars.map(([from, to, value, faint]) => {
    const room = x(to) - x(from);
    return svg("rect", {
      class: faint ? "bar faint" : "bar",
      x: x(from) + room * 0.12,
      y: Math.min(y(value), y(0)),
      width: room * 0.76,
      height: Math.abs(y(value) - y(0)),
      rx: Math.min(3, room / 5),
    });
  });
}

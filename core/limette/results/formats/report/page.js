// The report's behaviour. Plotly only ever gets what fits the screen, so drawing costs the same for any number of
// intervals. Positions count instants from `report.first`, since a double cannot hold every instant.
// Users' text reaches the page through `textContent`, and Plotly through `plain`.
"use strict";

const element = (id) => document.getElementById(id);
const report = JSON.parse(element("data").textContent);
const chart = element("chart");

const LANES_A_PAGE = 16, SERIES_A_PANEL = 6, LANE_HEIGHT = 26, PANEL_HEIGHT = 110, PANEL_GAP = 30, TICKS = 8;
const NEAR_PIXELS = 3;
const MARGIN = { t: 26, r: 150, b: 26, l: 220 };
const COLOURS = ["#2f6fb3", "#d1495b", "#7a5195", "#00897b", "#8d6e3f", "#607080"];
const DEGREES = [[0, "#e4f2d5"], [1, "#2e7d1e"]], LABELS = [[0, "#d98a1f"], [1, "#d98a1f"]];

const view = { from: 0, to: report.length, page: 0, lanes: report.lanes, chosen: null };

// Time

const SECOND = 1000, MINUTE = 60 * SECOND, HOUR = 60 * MINUTE, DAY = 24 * HOUR, MONTH = 30 * DAY, WEEK = 7 * DAY;
const FIRST_MONDAY = 4 * DAY;
const SPACINGS = [
  [1, [1, 10, 100, 500]], [SECOND, [1, 5, 15, 30]], [MINUTE, [1, 5, 15, 30]], [HOUR, [1, 3, 6, 12]],
  [DAY, [1, 2, 7, 14]], [MONTH, [1, 3, 6, 12, 24, 60, 120, 600, 1200, 6000, 24000]],
].flatMap(([unit, counts]) => counts.map((count) => unit * count));

const offsetAt = (moment) => report.clock.offsets.findLast(([since], at) => since <= moment || at === 0)[1];
const momentOf = (position) => report.clock.origin + position * report.clock.tick;
// A local time is held as the moment at which a clock in UTC would show it.
const localOf = (position) => momentOf(position) + offsetAt(momentOf(position));
const positionOf = (local) => (local - offsetAt(local - offsetAt(local)) - report.clock.origin) / report.clock.tick;
const instantText = (position) => String(BigInt(report.first) + BigInt(position));

function dateText(local, precision) {
  const length = precision >= MONTH ? 7 : precision >= DAY ? 10 : precision >= MINUTE ? 16 : precision >= SECOND ? 19 : 23;
  return new Date(local).toISOString().slice(0, length).replace("T", " ");
}

function timeText(position) {
  if (position < 0) return "-i";
  if (position >= report.length) return "+i";
  if (!report.clock) return instantText(position);
  return dateText(localOf(position), [DAY, MINUTE, SECOND].find((unit) => report.clock.tick % unit === 0) ?? 1);
}

function ticks() {
  const least = Math.max(1, (view.to - view.from) / TICKS), found = [];
  if (!report.clock) {
    const power = 10 ** Math.floor(Math.log10(least));
    const step = [1, 2, 5, 10].map((digit) => digit * power).find((spacing) => spacing >= least);
    const phase = Number(BigInt(report.first) % BigInt(step));
    for (let at = Math.ceil((view.from + phase) / step) * step - phase; at < view.to; at += step) {
      found.push([at, instantText(at)]);
    }
    return found;
  }
  const step = SPACINGS.find((spacing) => spacing >= least * report.clock.tick) ?? SPACINGS.at(-1);
  const start = new Date(localOf(view.from)), months = step / MONTH, phase = step % WEEK ? 0 : FIRST_MONDAY;
  const first = months >= 1 ? (start.getUTCFullYear() * 12 + start.getUTCMonth()) / months : (start - phase) / step;
  for (let count = Math.floor(first); ; count++) {
    const local = months >= 1 ? new Date(0).setUTCFullYear(0, count * months, 1) : count * step + phase;
    if (!(positionOf(local) < view.to)) return found;
    if (step < DAY && Math.abs(localOf(positionOf(local)) - local) > MINUTE) continue;  // Summer time skips it.
    const text = dateText(local, step);
    found.push([positionOf(local), step < DAY && local % DAY ? text.slice(11) : text.slice(0, 10)]);
  }
}

// Steps: `starts` and `ends` in order of time, with a value for each

function firstEndingFrom(steps, position) {
  let low = 0, high = steps.ends.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (steps.ends[middle] + 1 <= position) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The truest step that touches these positions, or -1, so that no brief answer goes unseen.
function truest(lane, from, to) {
  let best = -1;
  for (let at = firstEndingFrom(lane, from); lane.starts[at] < to; at++) {
    if (best < 0 || lane.values[at] > lane.values[best]) best = at;
  }
  return best;
}

// A line through the readings: of those within one pixel, only the least and the greatest.
function outline(series, from, to, pixel) {
  const x = [], y = [], { starts, ends, values } = series;
  for (let at = Math.max(0, firstEndingFrom(series, from) - 1); at < starts.length && !(x.at(-1) > to); ) {
    const start = starts[at];
    let least = at, most = at, end = ends[at];
    for (at++; ends[at] < start + pixel; at++) {
      if (values[at] < values[least]) least = at;
      if (values[at] > values[most]) most = at;
      end = ends[at];
    }
    x.push(start, end + 1);
    y.push(values[Math.min(least, most)], values[Math.max(least, most)]);
  }
  return { x, y };
}

// Drawing

const plain = (text, length) =>
  (text.length > length ? `${text.slice(0, length - 1)}…` : text).replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const shownLanes = () => view.lanes.slice(view.page * LANES_A_PAGE, (view.page + 1) * LANES_A_PAGE);
const pixels = () => Math.max(100, chart.clientWidth - MARGIN.l - MARGIN.r);
const pixel = () => (view.to - view.from) / pixels();

// What is drawn reaches beyond the view, so that dragging uncovers no blank.
function cells() {
  const spare = (view.to - view.from) / 4, from = Math.max(0, view.from - spare);
  const to = Math.min(report.length, view.to + spare), count = Math.ceil((to - from) / pixel());
  return { from, to, count, width: (to - from) / count };
}

function heatmap(rows, colorscale, yaxis, more) {
  const { from, count, width } = cells();
  const z = rows.map((lane) => Array.from({ length: count }, (_, cell) =>
    lane?.values[truest(lane, from + cell * width, from + (cell + 1) * width)] ?? null));
  const grid = { x0: from + width / 2, dx: width, y0: 0, dy: 1, ygap: 4, zmin: 0, zmax: 1 };
  return { type: "heatmap", z, colorscale, yaxis, ...grid, hoverinfo: "none", showscale: false, ...more };
}

function laneAxis(lanes) {
  const ticktext = lanes.map((lane) => (lane.isLabel ? "labelled " : "") + plain(lane.name, lane.isLabel ? 21 : 30));
  return { tickvals: lanes.map((_, at) => at), ticktext, range: [lanes.length - 0.5, -0.5], showgrid: false };
}

// Those that have most in common with the chosen lane, or with any that is shown.
function relevant(panel) {
  const lanes = view.chosen ? [view.chosen.lane] : shownLanes();
  const shared = (series) => Math.max(0, ...lanes.map((lane) => series.keys.filter((key) => lane.keys.includes(key)).length));
  const scores = panel.series.map(shared), most = scores.reduce((a, b) => Math.max(a, b), 0);
  return panel.series.filter((_, at) => scores[at] === most);
}

function draw() {
  const lanes = shownLanes(), marks = ticks(), { from, to } = cells();
  const heights = [Math.max(2, lanes.length) * LANE_HEIGHT, ...report.panels.map(() => PANEL_HEIGHT)];
  const total = heights.reduce((sum, height) => sum + height + PANEL_GAP, -PANEL_GAP);
  let above = 0;
  const axes = heights.map((height) => {
    above += height + PANEL_GAP;
    const top = 1 - (above - height - PANEL_GAP) / total;
    return { domain: [Math.max(0, top - height / total), top], fixedrange: true, zeroline: false, gridcolor: "#edf0ee" };
  });
  const colorbar = { title: { text: "degree", side: "right" }, thickness: 10, outlinewidth: 0, y: 1, yanchor: "top" };
  Object.assign(colorbar, { len: Math.min(110, heights[0] + 16), lenmode: "pixels", tickvals: [0, 1], ypad: 4 });
  const traces = [
    heatmap(lanes.map((lane) => (lane.isLabel ? null : lane)), DEGREES, "y", { showscale: true, colorbar }),
    heatmap(lanes.map((lane) => (lane.isLabel ? lane : null)), LABELS, "y"),
  ];
  const layout = {
    height: total + MARGIN.t + MARGIN.b, margin: { ...MARGIN, autoexpand: false }, dragmode: "pan", hovermode: "closest",
    font: { family: "system-ui, sans-serif", size: 12 }, annotations: [], shapes: [],
    legend: { x: 1.01, y: axes[1]?.domain[1], yanchor: "top" },
    xaxis: {
      range: [view.from, view.to], side: "top", anchor: "y", zeroline: false, gridcolor: "#dde3df", showgrid: true,
      tickvals: marks.map(([at]) => at), ticktext: marks.map(([, text]) => text), tickangle: 0,
    },
    yaxis: { ...axes[0], ...laneAxis(lanes) },
  };
  const colours = new Map();
  let isCrowded = false;
  report.panels.forEach((panel, at) => {
    const all = relevant(panel), some = all.slice(0, SERIES_A_PANEL), axis = axes[at + 1], yaxis = `y${at + 2}`;
    isCrowded ||= all.length > some.length;
    layout[`yaxis${at + 2}`] = panel.isNumeric ? axis : { ...axis, ...laneAxis(some) };
    const place = { xref: "paper", yref: "paper", x: 0, y: axis.domain[1], xanchor: "left", yanchor: "bottom" };
    layout.annotations.push({ text: plain(panel.title, 80), showarrow: false, ...place });
    if (!panel.isNumeric) traces.push(heatmap(some, [[0, "#e3e7ea"], [1, "#607080"]], yaxis, { hoverinfo: "skip" }));
    for (const series of panel.isNumeric ? some : []) {
      const isNew = !colours.has(series.name), line = outline(series, from, to, pixel());
      if (isNew) colours.set(series.name, COLOURS[colours.size % COLOURS.length]);
      traces.push({
        type: "scatter", mode: "lines", ...line, yaxis, line: { width: 1.2, color: colours.get(series.name) },
        name: plain(series.name, 16), legendgroup: series.name, showlegend: isNew && series.name !== "", hoverinfo: "y+name",
      });
    }
  });
  if (view.chosen) {
    const { lane, step } = view.chosen, band = { x0: lane.starts[step], x1: lane.ends[step] + 1, y0: 0, y1: 1 };
    layout.shapes.push({ type: "rect", yref: "paper", ...band, fillcolor: "#2f6fb318", line: { width: 1, color: "#2f6fb3" } });
  }
  describeView(isCrowded);
  return Plotly.react(chart, traces, layout, { scrollZoom: true, doubleClick: false, displayModeBar: false, showTips: false });
}

function describeView(isCrowded) {
  const first = view.page * LANES_A_PAGE, last = first + shownLanes().length, count = view.lanes.length;
  element("lanes").textContent = count ? `lanes ${first + 1} to ${last} of ${count.toLocaleString("en")}` : "no lanes";
  element("previous").disabled = first === 0;
  element("next").disabled = last === count;
  element("period").textContent = `${timeText(Math.floor(view.from))} to ${timeText(Math.ceil(view.to) - 1)}`;
  element("series").textContent =
    isCrowded ? `A panel shows ${SERIES_A_PANEL} series at most. Filter, or click an interval, for those of one binding.` : "";
}

// Acting

function show(from, to) {
  const width = Math.min(report.length, Math.max(2, to - from));
  view.from = Math.max(0, Math.min((from + to - width) / 2, report.length - width));
  view.to = view.from + width;
  draw();
}

function zoom(factor) {
  const middle = (view.from + view.to) / 2, half = (view.to - view.from) / 2 * factor;
  show(middle - half, middle + half);
}

function pointedAt({ points: [point] }) {
  const lane = point.data.yaxis === "y" ? shownLanes()[Math.round(point.y)] : undefined;
  const steps = lane ? [0.5, NEAR_PIXELS].map((near) => truest(lane, point.x - near * pixel(), point.x + near * pixel())) : [];
  const step = steps.find((found) => found >= 0);
  return step === undefined ? null : { lane, step };
}

function stepText({ lane, step }) {
  const when = `${timeText(lane.starts[step])} to ${timeText(lane.ends[step])}`;
  return `${lane.name}: ${when}, ${lane.isLabel ? "labelled" : `degree ${lane.values[step]}`}`;
}

function choose(chosen) {
  view.chosen = chosen;
  element("chosen").hidden = !chosen;
  if (chosen) {
    element("answer").textContent = stepText(chosen);
    element("proof").textContent = chosen.lane.isLabel ? "" : chosen.lane.proofs[chosen.step] ?? report.withoutProof;
  }
  draw();
}

function filter(text) {
  const squeezed = (name) => name.toLowerCase().replace(/\s*=\s*/g, "=").replace(/['"]/g, "");
  const words = squeezed(text).split(/[\s,]+/).filter(Boolean);
  view.lanes = report.lanes.filter((lane) => words.every((word) => squeezed(lane.name).includes(word)));
  turnTo(0);
}

function turnTo(page) {
  view.page = page;
  choose(null);
}

document.title = element("goal").textContent = report.goal;
element("summary").textContent = report.summary;
for (const note of report.notes) element("notes").appendChild(document.createElement("p")).textContent = note;
if (report.score) {
  element("scoring").hidden = false;
  [element("figures").textContent, element("score").textContent] = report.score;
}
element("filter").oninput = (event) => filter(event.target.value);
element("previous").onclick = () => turnTo(view.page - 1);
element("next").onclick = () => turnTo(view.page + 1);
element("zoom-in").onclick = () => zoom(1 / 2);
element("zoom-out").onclick = () => zoom(2);
element("whole").onclick = () => show(0, report.length);
element("close").onclick = () => choose(null);
window.onresize = () => Plotly.Plots.resize(chart).then(draw);
draw().then(() => {
  chart.on("plotly_relayout", (change) => "xaxis.range[0]" in change && show(...chart.layout.xaxis.range));
  chart.on("plotly_click", (event) => choose(pointedAt(event)));
  chart.on("plotly_hover", (event) => {
    const pointed = pointedAt(event);
    if (pointed) element("pointed").textContent = stepText(pointed);
  });
  document.body.dataset.readyAfter = Math.round(performance.now());
});

// The report's behaviour. Bokeh only ever gets what fits the screen, so drawing costs the same for any number of
// intervals. Positions count instants from `report.first`, since a double cannot hold every instant.
// Users' text reaches the page through `textContent` alone. Bokeh gets none, since it would read formulas in it.
"use strict";

const element = (id) => document.getElementById(id);
const report = JSON.parse(element("data").textContent);
const chart = element("chart");

const LANES_A_PAGE = 16, SERIES_A_PANEL = 6, TICKS = 8;
const LANE_HEIGHT = 26, ROW_HEIGHT = 17, PANEL_HEIGHT = 104, PANEL_GAP = 32, NEAR_PIXELS = 3;
const COLOURS = ["#2f6fb3", "#d1495b", "#7a5195", "#00897b", "#8d6e3f", "#607080"];
const ANSWERS = "#2e7d1e", LABELS = "#d98a1f", EVENTS = "#607080", GRID = "#0000001a", CHOSEN = "#2f6fb333";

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

// Drawing. The vertical axis counts pixels from the top, and each lane and panel has its band of them.

const shownLanes = () => view.lanes.slice(view.page * LANES_A_PAGE, (view.page + 1) * LANES_A_PAGE);
const pixel = () => (view.to - view.from) / chart.clientWidth;
const shade = (colour, degree) => colour + Math.round(40 + 215 * degree).toString(16);

// Those that have most in common with the chosen lane, or with any that is shown.
function relevant(panel) {
  const lanes = view.chosen ? [view.chosen.lane] : shownLanes();
  const shared = (series) => Math.max(0, ...lanes.map((lane) => series.keys.filter((key) => lane.keys.includes(key)).length));
  const scores = panel.series.map(shared), most = scores.reduce((a, b) => Math.max(a, b), 0);
  return panel.series.filter((_, at) => scores[at] === most);
}

// What one view shows: boxes and lines as Bokeh's columns, and texts as elements.
class Picture {
  boxes = { left: [], right: [], top: [], bottom: [], colour: [] };
  lines = { xs: [], ys: [], colour: [] };
  texts = [];
  height = 0;
  isCrowded = false;
  #colours = new Map();

  box(left, right, top, bottom, colour) {
    Object.entries({ left, right, top, bottom, colour }).forEach(([column, value]) => this.boxes[column].push(value));
  }

  line(xs, ys, colour) {
    Object.entries({ xs, ys, colour }).forEach(([column, value]) => this.lines[column].push(value));
  }

  text(className, text, style) {
    const added = Object.assign(document.createElement("span"), { className, textContent: text, title: text });
    Object.assign(added.style, style);
    this.texts.push(added);
  }

  lane(lane, name, colour, height) {
    const width = pixel(), top = this.height, cells = chart.clientWidth;
    const degreeIn = (cell) => lane.values[truest(lane, view.from + cell * width, view.from + (cell + 1) * width)];
    for (let cell = 0; cell < cells; ) {
      const first = cell, degree = degreeIn(cell);
      while (++cell < cells && degreeIn(cell) === degree);
      if (degree) this.box(view.from + first * width, view.from + cell * width, top + 2, top + height - 2, shade(colour, degree));
    }
    this.text("name", name, { top: `${top + height / 2}px` });
    this.height += height;
  }

  panel(panel) {
    const all = relevant(panel), some = all.slice(0, SERIES_A_PANEL), top = (this.height += PANEL_GAP);
    this.isCrowded ||= all.length > some.length;
    this.text("title", panel.title, { top: `${top - PANEL_GAP / 3}px` });
    if (!panel.isNumeric) return some.forEach((series) => this.lane(series, series.name, EVENTS, ROW_HEIGHT));
    const outlines = some.map((series) => outline(series, view.from, view.to, pixel()));
    const values = outlines.flatMap(({ y }) => y), least = Math.min(...values), most = Math.max(...values);
    const place = (value) => top + 4 + (PANEL_HEIGHT - 8) * (most > least ? (most - value) / (most - least) : 0.5);
    for (const value of new Set(values.length ? [least, (least + most) / 2, most] : [])) {
      this.line([view.from, view.to], [place(value), place(value)], GRID);
      this.text("value", String(Number(value.toPrecision(4))), { top: `${place(value)}px` });
    }
    some.forEach((series, at) => {
      if (!this.#colours.has(series.name)) this.#colours.set(series.name, COLOURS[this.#colours.size % COLOURS.length]);
      const colour = this.#colours.get(series.name);
      this.line(outlines[at].x, outlines[at].y.map(place), colour);
      this.text("series", series.name, { top: `${top + (at + 0.5) * ROW_HEIGHT}px`, color: colour });
    });
    this.height += PANEL_HEIGHT;
  }
}

const times = new Bokeh.Range1d({ start: 0, end: report.length, bounds: [0, report.length], min_interval: 1 });
const heights = new Bokeh.Range1d({ start: 1, end: 0 });
const [boxes, lines] = [new Picture().boxes, new Picture().lines].map((data) => new Bokeh.ColumnDataSource({ data }));

function newFigure() {
  const wheel = new Bokeh.WheelZoomTool({ dimensions: "width", maintain_focus: false });
  const figure = Bokeh.Plotting.figure({
    x_range: times, y_range: heights, x_axis_type: null, y_axis_type: null, sizing_mode: "stretch_both",
    tools: [new Bokeh.PanTool({ dimensions: "width" }), wheel], toolbar_location: null,
    min_border: 0, outline_line_color: null, background_fill_color: null, border_fill_color: null,
  });
  const fields = (...names) => Object.fromEntries(names.map((field) => [field, { field }]));
  figure.toolbar.active_scroll = wheel;
  figure.quad({ ...fields("left", "right", "top", "bottom"), fill_color: { field: "colour" }, line_color: null, source: boxes });
  figure.multi_line({ ...fields("xs", "ys"), line_color: { field: "colour" }, line_width: 1.2, source: lines });
  return figure;
}

function draw() {
  const picture = new Picture();
  for (const lane of shownLanes()) {
    picture.lane(lane, lane.isLabel ? `labelled ${lane.name}` : lane.name, lane.isLabel ? LABELS : ANSWERS, LANE_HEIGHT);
  }
  report.panels.forEach((panel) => picture.panel(panel));
  const height = Math.max(LANE_HEIGHT, picture.height);
  for (const [position, text] of ticks().filter(([position]) => position >= view.from)) {
    picture.box(position, position + pixel(), 0, height, GRID);
    picture.text("tick", text, { left: `${(position - view.from) / pixel()}px` });
  }
  if (view.chosen) picture.box(view.chosen.lane.starts[view.chosen.step], view.chosen.lane.ends[view.chosen.step] + 1, 0, height, CHOSEN);
  chart.style.height = `${height}px`;
  heights.start = height;
  [boxes.data, lines.data] = [picture.boxes, picture.lines];
  element("texts").replaceChildren(...picture.texts);
  describeView(picture.isCrowded);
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
  const width = Math.min(report.length, Math.max(1, to - from));
  const start = Math.max(0, Math.min((from + to - width) / 2, report.length - width));
  times.setv({ start, end: start + width });
}

function zoom(factor) {
  const middle = (view.from + view.to) / 2, half = (view.to - view.from) / 2 * factor;
  show(middle - half, middle + half);
}

function pointedAt({ clientX, clientY }) {
  const { left, top } = chart.getBoundingClientRect(), position = view.from + (clientX - left) * pixel();
  const lane = shownLanes()[Math.floor((clientY - top) / LANE_HEIGHT)];
  const steps = lane ? [0.5, NEAR_PIXELS].map((near) => truest(lane, position - near * pixel(), position + near * pixel())) : [];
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
window.onresize = draw;
times.change.connect(() => {
  [view.from, view.to] = [times.start, times.end];
  draw();
});
let pressedAt = 0;
chart.addEventListener("pointerdown", (event) => (pressedAt = event.clientX), true);
chart.addEventListener("click", (event) => Math.abs(event.clientX - pressedAt) < NEAR_PIXELS && choose(pointedAt(event)), true);
chart.addEventListener("pointermove", (event) => {
  const pointed = pointedAt(event);
  if (pointed) element("pointed").textContent = stepText(pointed);
}, true);
draw();
Bokeh.Plotting.show(newFigure(), chart).then((shown) => shown.ready).then(() => {
  document.body.dataset.readyAfter = Math.round(performance.now());
});

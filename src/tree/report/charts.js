// The charts. All text goes into the page through textContent.

const COLOURS = ["#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00"];
const PLOT = { left: 72, right: 508, top: 22, bottom: 192 };

const byId = (id) => document.getElementById(id);
const count = (value) => value.toLocaleString("en-US");
const short = (value, digits = 6) => String(Number(value.toPrecision(digits)));

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function listFacts(list, facts) {
  list.replaceChildren();
  for (const [name, value] of facts) {
    const item = add(list, "div");
    add(item, "dt", {}, name);
    add(item, "dd", {}, value);
  }
}

function ticks(low, high, least = 0) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = Math.max(least, power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 6));
  const first = Math.ceil(low / step);
  return Array.from({ length: 7 }, (_, k) => (first + k) * step).filter((value) => value <= high);
}

function horizontal(svg, high, title, least = 0, offset = 0) {
  const x = (value) => PLOT.left + (value / high) * (PLOT.right - PLOT.left);
  for (const value of ticks(0, high - offset, least)) {
    add(svg, "text", { x: x(value + offset), y: PLOT.bottom + 16, "text-anchor": "middle" }, short(value));
  }
  add(svg, "text", { x: x(high / 2), y: PLOT.bottom + 33, "text-anchor": "middle" }, title);
  return x;
}

function vertical(svg, low, high, least = 0) {
  const y = (value) => PLOT.bottom - ((value - low) / (high - low)) * (PLOT.bottom - PLOT.top);
  for (const value of ticks(low, high, least)) {
    add(svg, "line", { x1: PLOT.left, x2: PLOT.right, y1: y(value), y2: y(value), stroke: "#e6ebef" });
    add(svg, "text", { x: PLOT.left - 6, y: y(value) + 4, "text-anchor": "end" }, short(value, 8));
  }
  return y;
}

function drawProgress(svg, { incumbents, bounds, seconds }) {
  const end = seconds || 1;
  // The first values are often far off, so the scale follows those that lasted.
  const lasting = (points) => points.filter((_, k) => (points[k + 1]?.[0] ?? end) >= 0.03 * end).map((point) => point[1]);
  const values = [...lasting(incumbents), ...lasting(bounds)];
  if (!values.length) return add(svg, "text", { x: 20, y: 40 }, "There is no point and no finite bound.");
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = 0.06 * (high - low) + 1e-6 * Math.abs(high) || 1;
  const [x, y] = [horizontal(svg, end, "seconds"), vertical(svg, low - margin, high + margin)];
  const within = (value) => Math.min(PLOT.bottom, Math.max(PLOT.top, y(value)));
  [["incumbent", incumbents, COLOURS[2]], ["bound", bounds, COLOURS[0]]].forEach(([name, points, stroke], k) => {
    const steps = points.map(([time, value], place) => (place ? `H${x(time)}V` : `M${x(time)},`) + within(value));
    if (steps.length) add(svg, "path", { d: `${steps.join("")}H${x(end)}`, fill: "none", stroke, "stroke-width": 2 });
    add(svg, "text", { x: 390 + 75 * k, y: 12, style: `fill:${stroke};font-weight:bold` }, name);
  });
}

function drawDepths(svg, { profile: { length, counts }, fates }) {
  const most = Math.max(1, ...counts.map((row) => row.reduce((sum, nodes) => sum + nodes)));
  const [x, y] = [horizontal(svg, Math.max(counts.length, 1) * length, "depth", 1, 0.5), vertical(svg, 0, most, 1)];
  counts.forEach((row, k) => {
    let below = 0;
    row.forEach((nodes, fate) => {
      const shape = { x: x((k + 0.08) * length), width: x(0.84 * length) - x(0), y: y(below + nodes), height: y(0) - y(nodes) };
      add(add(svg, "rect", { ...shape, fill: COLOURS[fate] }), "title", {}, `${count(nodes)} ${fates[fate]}`);
      below += nodes;
    });
  });
}

function drawThreads(svg, { activity, seconds }) {
  horizontal(svg, seconds || 1, "seconds");
  const most = Math.max(1, ...activity.map((spans) => Math.max(...spans)));
  const [width, height] = [(PLOT.right - PLOT.left) / activity[0].length, (PLOT.bottom - PLOT.top) / activity.length];
  add(svg, "text", { x: PLOT.right, y: 12, "text-anchor": "end" }, `a full bar is ${count(most)} nodes`);
  activity.forEach((spans, thread) => {
    const base = PLOT.top + (thread + 1) * height;
    if (thread % Math.ceil(activity.length / 12) === 0) {
      add(svg, "text", { x: PLOT.left - 6, y: base - height / 2 + 4, "text-anchor": "end" }, `thread ${thread}`);
    }
    const steps = spans.map((nodes) => `V${base - (0.9 * height * nodes) / most}h${width}`).join("");
    add(svg, "path", { d: `M${PLOT.left},${base}${steps}V${base}Z`, fill: COLOURS[0], stroke: "#c3ccd4", "stroke-width": 0.5 });
  });
}

function drawRules(svg, { rules }) {
  const height = Math.min(30, 210 / rules.length);
  rules.forEach(([name, nodes], k) => {
    const [y, width] = [16 + k * height, (350 * nodes) / rules[0][1]];
    add(svg, "text", { x: 80, y: y + height / 2, "text-anchor": "end" }, name);
    add(svg, "rect", { x: 86, y, width, height: 0.75 * height, fill: COLOURS[1] });
    add(svg, "text", { x: 92 + width, y: y + height / 2 }, count(nodes));
  });
}

// The charts.

const COLOURS = ["#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00"];
const PLOT = { left: 72, right: 508, top: 22, bottom: 192 };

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

// A curve has a name, a colour, its points, and the seconds until which its last value holds.
function drawCurves(svg, curves, low, high) {
  const x = horizontal(svg, Math.max(...curves.map((curve) => curve.seconds)) || 1, "seconds");
  const y = vertical(svg, low, high);
  const within = (value) => Math.min(PLOT.bottom, Math.max(PLOT.top, y(value)));
  for (const { points, colour, seconds, isDashed } of curves.filter((curve) => curve.points.length)) {
    const steps = points.map(([time, value], place) => (place ? `H${x(time)}V` : `M${x(time)},`) + within(value));
    add(svg, "path", { d: `${steps.join("")}H${x(seconds)}`, fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": isDashed ? "6 4" : "none" });
  }
  curves.filter((curve) => curve.name).forEach(({ name, colour }, k) => {
    add(svg, "text", { x: 390 + 75 * k, y: 12, style: `fill:${colour};font-weight:bold` }, name);
  });
}

function drawValues(svg, curves) {
  // The first values are often far off, so the scale follows those that lasted.
  const lasting = ({ points, seconds }) => points.filter((_, k) => (points[k + 1]?.[0] ?? seconds) >= 0.03 * seconds);
  const values = curves.flatMap(lasting).map((point) => point[1]);
  if (!values.length) return add(svg, "text", { x: 20, y: 40 }, "There is no point and no finite bound.");
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = 0.06 * (high - low) + 1e-6 * Math.abs(high) || 1;
  drawCurves(svg, curves, low - margin, high + margin);
}

function drawEstimates(svg, curves) {
  if (curves.some((curve) => curve.points.some(([, done]) => done < 0.999))) drawCurves(svg, curves, 0, 1);
  else add(svg, "text", { x: 20, y: 40 }, "The log has no estimate.");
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

function drawThreads(svg, { activity, run }) {
  const x = horizontal(svg, run.seconds || 1, "seconds");
  const most = Math.max(1, ...activity.map(({ width, nodes }) => Math.max(...nodes) / width));
  const height = (PLOT.bottom - PLOT.top) / activity.length;
  add(svg, "text", { x: PLOT.right, y: 12, "text-anchor": "end" }, `a full bar is ${count(Number(most.toPrecision(2)))} nodes a second`);
  activity.forEach(({ width, nodes }, thread) => {
    const base = PLOT.top + (thread + 1) * height;
    if (thread % Math.ceil(activity.length / 12) === 0) {
      add(svg, "text", { x: PLOT.left - 6, y: base - height / 2 + 4, "text-anchor": "end" }, `thread ${thread}`);
    }
    const steps = nodes.map((own, k) => `V${base - (0.9 * height * own) / width / most}H${Math.min(PLOT.right, x((k + 1) * width))}`);
    add(svg, "path", { d: `M${PLOT.left},${base}${steps.join("")}V${base}H${PLOT.right}Z`, fill: COLOURS[0], stroke: "#c3ccd4", "stroke-width": 0.5 });
  });
}

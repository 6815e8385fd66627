// Where a node lies, in the user's names.

const LISTED = 40;

function pathTo(node) {
  const path = [];
  for (let step = node; step; step = step.parent) path.push(step);
  return path.reverse();
}

function listed(items) {
  return items.slice(0, LISTED).join(", ") + (items.length > LISTED ? `, and ${count(items.length - LISTED)} more` : "");
}

// The ranges that the cuts on the path leave, narrowed further by the node's logged cell.
function rangesOf(path, { names, units }) {
  const ranges = new Map();
  // Long terms are abridged, so two can have one name.
  const narrow = (slot, name, low, high) => {
    const known = ranges.get(`${slot} ${name}`) ?? { name, low: -Infinity, high: Infinity };
    ranges.set(`${slot} ${name}`, { name, low: Math.max(known.low, low ?? -Infinity), high: Math.min(known.high, high ?? Infinity) });
  };
  for (const { branch, index, target, at } of path) {
    if (branch === "below") narrow(index, target, null, at);
    if (branch === "above") narrow(index, target, at, null);
  }
  path.at(-1).region?.cell?.slice(0, names.length).forEach((ends, slot) => {
    narrow(slot, names[slot], ...ends.map((end) => end && end * (units[slot] ?? 1)));
  });
  const side = (value, before, after) => (Number.isFinite(value) ? before + short(value) + after : "");
  const bounded = [...ranges.values()].filter(({ low, high }) => [low, high].some(Number.isFinite));
  return bounded.map(({ name, low, high }) => side(low, "", " ≤ ") + name + side(high, " ≤ ", ""));
}

// The vertices that are no longer the root's.
function verticesOf(path, { names }) {
  const latest = new Map(path.filter((step) => step.branch === "replace").map((step) => [step.index, step]));
  const steps = [...latest.values()].sort((a, b) => a.index - b.index);
  if (steps.some((step) => !step.region?.vertex)) {
    return [`vertices replaced: ${listed(steps.map((step) => step.index))}; --tree-vertices logs where they lie`];
  }
  return steps.map(({ index, target, region: { vertex } }) => {
    if (vertex.length !== names.length) return `vertex ${index}: ${target} = (${listed(vertex.map((entry) => short(entry, 4)))})`;
    return `vertex ${index}: ${listed(vertex.flatMap((entry, i) => (entry ? [`${names[i]} = ${short(entry, 4)}`] : [])))}`;
  });
}

function regionOf(node, data) {
  const path = pathTo(node);
  const named = (branch) => path.filter((step) => step.branch === branch).map((step) => step.target);
  const fixed = named("fix");
  const others = node.region?.face?.map((index) => data.names[index] ?? `x[${index}]`).filter((name) => !fixed.includes(name)) ?? [];
  const sets = [[`in the ${data.chosen}`, fixed], ["left out", named("drop")], ["may join", others], ["some pieces of", [...new Set(named("choose"))]]];
  const lines = [
    ...sets.filter(([, names]) => names.length).map(([words, names]) => `${words}: ${listed(names)}`),
    ...rangesOf(path, data),
    ...verticesOf(path, data),
  ];
  if (path[0].depth > 0) return [...lines, "and whatever was decided before this log began"];
  return lines.length ? lines : ["the whole domain"];
}


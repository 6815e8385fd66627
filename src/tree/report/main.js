// Reads the embedded data and fills the page.

const data = JSON.parse(byId("data").textContent);
const nodes = [];
for (const [id, above, depth, fate, rule, [decision, branch, named, index, at], bound, time, thread, size, folded, region] of data.nodes) {
  const [parent, target] = [nodes[above], data.targets[named]];
  const level = parent ? parent.level + 1 : 0;
  nodes.push({ id, parent, level, depth, fate, rule, decision, branch, target, index, at, bound, time, thread, size, folded, region, children: [] });
  parent?.children.push(nodes.at(-1));
}

byId("title").textContent = document.title = data.run.title;
listFacts(byId("facts"), data.facts);
listTexts(byId("findings"), data.run.findings);
showTables(byId("tables"), data.tables);
data.fates.forEach((name, fate) => {
  const [item, total] = [add(byId("legend"), "span"), data.profile.counts.reduce((sum, row) => sum + row[fate], 0)];
  add(item, "i", { style: `background:${COLOURS[fate]}` });
  item.append(`${name} ${count(total)}`);
});
if (nodes.length < data.total) {
  byId("folded").textContent =
    `This file holds ${count(nodes.length)} of the ${count(data.total)} nodes. The other ${count(data.total - nodes.length)}, ` +
    "in the smallest subtrees, are folded into their ancestors. The tables and charts count all nodes.";
}

const mark = data.triangle ? drawTriangle(byId("triangle"), nodes, data, (node) => view.select(node)) : () => {};
function showDetails(node) {
  mark(node);
  byId("toggle").hidden = !node?.children.length;
  byId("toggle").textContent = node?.isOpen ? "Collapse" : "Expand";
  listFacts(byId("details"), !node ? [] : [
    ["node", `${node.id}, at depth ${node.depth}`],
    ["fate", data.fates[node.fate] + (node.rule && ` by ${node.rule}`)],
    ["bound", node.bound === null ? "none" : short(node.bound, 10)],
    ["time", `${node.time} s, on thread ${node.thread}`],
    ["subtree", `${count(node.size)} node${node.size > 1 ? "s" : ""}` + (node.folded ? `, ${count(node.folded)} folded here` : "")],
  ]);
  listTexts(byId("region"), node ? regionOf(node, data) : []);
  byId("path").replaceChildren();
  for (const step of pathTo(node)) {
    add(add(byId("path"), "li", { value: step.depth }), "button", {}, step.decision).onclick = () => view.select(step);
  }
}

const view = new TreeView(byId("tree"), nodes, showDetails);
view.select(view.roots.reduce((largest, root) => (root.size > largest.size ? root : largest), view.roots[0]));
byId("zoom-in").onclick = () => view.zoom(2);
byId("zoom-out").onclick = () => view.zoom(0.5);
byId("expand").onclick = () => view.expandAll();
setUpFilter(view, nodes, data.fates);
byId("toggle").onclick = () => view.toggle(view.selected);

const curve = (name, points, colour) => ({ name, points, colour: COLOURS[colour], seconds: data.run.seconds });
drawValues(byId("values"), [curve("incumbent", data.run.incumbents, 2), curve("bound", data.run.bounds, 0)]);
drawEstimates(byId("estimates"), [curve("", data.run.estimates, 1)]);
drawDepths(byId("depths"), data);
drawThreads(byId("threads"), data);

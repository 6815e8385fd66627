// Reads the embedded data and fills the page.

const data = JSON.parse(byId("data").textContent);
const nodes = [];
for (const [id, above, depth, fate, rule, decision, bound, time, thread, size, folded, region] of data.nodes) {
  const parent = nodes[above];
  const level = parent ? parent.level + 1 : 0;
  nodes.push({ id, parent, level, depth, fate, rule, decision, bound, time, thread, size, folded, region, children: [] });
  parent?.children.push(nodes.at(-1));
}

byId("title").textContent = document.title = data.title;
listFacts(byId("facts"), data.facts);
data.fates.forEach((name, fate) => {
  const [item, total] = [add(byId("legend"), "span"), data.profile.counts.reduce((sum, row) => sum + row[fate], 0)];
  add(item, "i", { style: `background:${COLOURS[fate]}` });
  item.append(`${name} ${count(total)}`);
});
if (nodes.length < data.total) {
  byId("folded").textContent =
    `This file holds ${count(nodes.length)} of the ${count(data.total)} nodes. The other ${count(data.total - nodes.length)}, ` +
    "in the smallest subtrees, are folded into their ancestors. The charts count all nodes.";
}

const mark = data.corners ? drawTriangle(byId("triangle"), nodes, data, (node) => view.select(node)) : () => {};
function showDetails(node) {
  mark(node);
  byId("toggle").hidden = !node?.children.length;
  byId("toggle").textContent = node?.isOpen ? "Collapse" : "Expand";
  listFacts(byId("details"), !node ? [] : [
    ["node", `${node.id}, at depth ${node.depth}`],
    ["decision", node.decision],
    ["fate", data.fates[node.fate] + (node.rule && ` by ${node.rule}`)],
    ["bound", node.bound === null ? "none" : short(node.bound, 10)],
    ["time", `${node.time} s, on thread ${node.thread}`],
    ["subtree", `${count(node.size)} nodes` + (node.folded ? `, ${count(node.folded)} folded here` : "")],
  ]);
}

const view = new TreeView(byId("tree"), nodes, showDetails);
view.select(view.roots.reduce((largest, root) => (root.size > largest.size ? root : largest), view.roots[0]));
byId("zoom-in").onclick = () => view.zoom(2);
byId("zoom-out").onclick = () => view.zoom(0.5);
byId("expand").onclick = () => view.expandAll();
byId("reset").onclick = () => view.reset();
byId("toggle").onclick = () => view.toggle(view.selected);

drawProgress(byId("progress"), data);
drawDepths(byId("depths"), data);
drawThreads(byId("threads"), data);
drawRules(byId("rules"), data);

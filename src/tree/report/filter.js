// The form that narrows the tree to some of its nodes and their ancestors.

function setUpFilter(view, nodes, fates) {
  const [rule, target, least, most] = ["by-rule", "by-target", "least-depth", "most-depth"].map(byId);
  const offer = (select, names) => {
    const counts = new Map();
    for (const name of names.filter(Boolean)) counts.set(name, (counts.get(name) ?? 0) + 1);
    for (const [name] of [...counts].sort((a, b) => b[1] - a[1])) add(select, "option", { value: name }, name);
  };
  offer(rule, nodes.flatMap((node) => [node.rule, fates[node.fate]]));
  offer(target, nodes.map((node) => node.target));
  const matches = (node) =>
    (!rule.value || [node.rule, fates[node.fate]].includes(rule.value)) &&
    (!target.value || node.target === target.value) &&
    !(node.depth < least.valueAsNumber || node.depth > most.valueAsNumber);
  const apply = () => {
    const isActive = [rule, target, least, most].some((field) => field.value);
    view.filter(isActive ? matches : null);
    byId("matches").textContent = isActive ? `${count(nodes.filter(matches).length)} of ${count(nodes.length)} nodes match` : "";
  };
  byId("filter").oninput = apply;
  byId("filter").onsubmit = (event) => event.preventDefault();
  byId("reset").onclick = () => {
    byId("filter").reset();
    apply();
  };
}


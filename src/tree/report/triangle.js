// The subdivision of a simplex with three vertices. A polygon is a list of barycentric points.

const CORNERS = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

// The part of a polygon where `height` is not negative.
function clip(polygon, height) {
  return polygon.flatMap((from, k) => {
    const to = polygon[(k + 1) % polygon.length];
    const [a, b] = [height(from), height(to)];
    const crossing = a * b < 0 ? [from.map((entry, i) => entry + ((to[i] - entry) * a) / (a - b))] : [];
    return a >= 0 ? [from, ...crossing] : crossing;
  });
}

function polygonOf({ region, parent, index }, forms) {
  if (region?.face) return region.face.map((corner) => CORNERS[corner] ?? CORNERS[0]);
  if (region?.vertex) return parent?.polygon.map((vertex, k) => (k === index ? region.vertex : vertex)) ?? [];
  if (region?.cell?.length === 3 && region.cell.every(([, high]) => high === null)) {
    // The root of a tree of sub-simplices, whose children refer to its vertices in this order.
    const spare = region.cell.reduce((left, [low]) => left - low, 1);
    return CORNERS.map((corner) => corner.map((entry, i) => region.cell[i][0] + spare * entry));
  }
  return [...CORNERS.entries(), ...forms].reduce((polygon, [slot, slopes]) => {
    const [low, high] = region?.cell?.[slot] ?? [];
    const value = (point) => slopes.reduce((sum, slope, i) => sum + slope * point[i], 0);
    return clip(clip(polygon, (point) => value(point) - (low ?? -1e300)), (point) => (high ?? 1e300) - value(point));
  }, CORNERS);
}

// Returns the function that marks a node.
function drawTriangle(svg, nodes, { names, forms }, onSelect) {
  svg.parentElement.hidden = false;
  const points = (polygon) => polygon.map(([a, b, c]) => `${20 * a + 500 * b + 260 * c},${440 * (a + b) + 24 * c}`).join(" ");
  for (const node of nodes) {
    node.polygon = polygonOf(node, forms);
    const isFlat = node.polygon.length < 3;
    const style = { fill: COLOURS[node.fate], "fill-opacity": node.children.length ? 0.05 : 0.45, stroke: isFlat ? COLOURS[node.fate] : "#31404d", "stroke-width": isFlat ? 5 : 0.4 };
    add(svg, "polygon", { points: points(node.polygon), ...style }).addEventListener("click", () => onSelect(node));
  }
  [[20, 458, "start"], [500, 458, "end"], [260, 16, "middle"]].forEach(([x, y, anchor], k) => {
    add(svg, "text", { x, y, "text-anchor": anchor }, names[k]);
  });
  const mark = add(svg, "polygon", { fill: "none", stroke: "black", "stroke-width": 2.5 });
  return (node) => mark.setAttribute("points", points(node?.polygon ?? []));
}

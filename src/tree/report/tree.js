// The tree on a canvas. A node's x runs from 0 to 1 across the leaves that are on show.

class TreeView {
  static FIRST_NODES = 260;
  static MARGIN = 16;

  constructor(canvas, nodes, onSelect) {
    Object.assign(this, { canvas, nodes, onSelect, roots: nodes.filter((node) => !node.parent), selected: null });
    this.listen();
    this.filter(null);
  }

  // Shows the nodes that pass the test, and their ancestors in grey. With no test, it shows the top of the tree.
  filter(test) {
    for (const node of this.nodes) node.isOn = node.isMatch = !test || test(node);
    for (const node of [...this.nodes].reverse()) if (node.isOn && node.parent) node.parent.isOn = true;
    for (const node of this.nodes) node.shown = node.children.filter((child) => child.isOn);
    this.reset();
    if (test) this.expandAll();
  }

  // The nodes come with the children of the largest subtrees first.
  reset() {
    for (const node of this.nodes) node.isOpen = false;
    for (const node of this.nodes.slice(0, TreeView.FIRST_NODES)) if (node.parent) node.parent.isOpen = true;
    [this.scale, this.left] = [1, 0];
    this.layOut();
  }

  expandAll() {
    for (const node of this.nodes) node.isOpen = true;
    this.layOut();
  }

  toggle(node) {
    if (!node?.isOn || !node.shown.length) return;
    const before = node.x;
    node.isOpen = !node.isOpen;
    this.layOut();
    this.move(node.x - before);
    this.select(node);
  }

  select(node) {
    this.selected = node;
    let isHidden = false;
    for (let above = node?.parent; above; above = above.parent) {
      isHidden ||= !above.isOpen;
      above.isOpen = true;
    }
    if (isHidden) this.layOut();
    this.onSelect(node);
    this.draw();
  }

  layOut() {
    const waiting = this.roots.filter((root) => root.isOn).reverse();
    const isInner = (node) => node.isOpen && node.shown.length;
    [this.visible, this.leaves, this.levels] = [[], 0, 1];
    while (waiting.length) {
      const node = waiting.pop();
      this.visible.push(node);
      this.levels = Math.max(this.levels, node.level + 1);
      if (isInner(node)) waiting.push(...[...node.shown].reverse());
      else node.x = 0.5 + this.leaves++;
    }
    for (const node of [...this.visible].reverse()) {
      node.x = isInner(node) ? (node.shown[0].x + node.shown.at(-1).x) / 2 : node.x / this.leaves;
    }
    this.draw();
  }

  get width() {
    return this.canvas.clientWidth - 2 * TreeView.MARGIN;
  }

  place(node) {
    const row = Math.min(70, (this.canvas.clientHeight - 3 * TreeView.MARGIN) / Math.max(1, this.levels - 1));
    return [TreeView.MARGIN + (node.x - this.left) * this.scale * this.width, TreeView.MARGIN + node.level * row];
  }

  move(distance) {
    this.left = Math.max(0, Math.min(1 - 1 / this.scale, this.left + distance));
    this.draw();
  }

  zoom(factor, pixel = this.selected?.isOn ? this.place(this.selected)[0] : this.canvas.clientWidth / 2) {
    const [share, before] = [(pixel - TreeView.MARGIN) / this.width, this.scale];
    this.scale = Math.max(1, Math.min(Math.max(2, this.leaves / 4), before * factor));
    this.move(share / before - share / this.scale);
  }

  nearest({ offsetX, offsetY }) {
    let [best, least] = [null, 18];
    for (const node of this.visible) {
      const [x, y] = this.place(node);
      const distance = Math.hypot(x - offsetX, y - offsetY);
      if (distance < least) [best, least] = [node, distance];
    }
    return best;
  }

  listen() {
    const on = (name, handler) => this.canvas.addEventListener(name, handler, { passive: false });
    let dragged = 0;
    on("pointerdown", () => (dragged = 0));
    on("pointermove", (event) => {
      if (!event.buttons) return;
      dragged += Math.abs(event.movementX);
      this.move(-event.movementX / this.width / this.scale);
    });
    on("click", (event) => dragged < 4 && this.select(this.nearest(event)));
    on("dblclick", (event) => this.toggle(this.nearest(event)));
    on("wheel", (event) => {
      if (event.deltaY > 0 && this.scale === 1) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX);
    });
    on("keydown", (event) => {
      const node = this.selected ?? this.roots[0];
      const row = node?.parent?.shown ?? this.roots.filter((root) => root.isOn);
      const place = row.indexOf(node);
      const next = { ArrowUp: node?.parent, ArrowDown: node?.shown[0], ArrowLeft: row[place - 1], ArrowRight: row[place + 1] };
      if (event.key === "Enter") this.toggle(node);
      if (!(event.key in next)) return;
      event.preventDefault();
      this.select(next[event.key] ?? node);
    });
    addEventListener("resize", () => this.draw());
  }

  draw() {
    const { canvas } = this;
    [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const placed = this.visible.map((node) => [node, ...this.place(node)]);
    pen.strokeStyle = "#c3ccd4";
    pen.beginPath();
    for (const [node, x, y] of placed.filter(([node]) => node.parent)) {
      const [parentX, parentY] = this.place(node.parent);
      pen.moveTo(x, y);
      pen.lineTo(x, (y + parentY) / 2);
      pen.lineTo(parentX, (y + parentY) / 2);
      if (node === node.parent.shown[0]) pen.lineTo(parentX, parentY);
    }
    pen.stroke();
    const radius = Math.max(2, Math.min(6, (0.45 * this.scale * this.width) / this.leaves));
    pen.strokeStyle = "black";
    pen.lineWidth = 2;
    for (const [node, x, y] of placed.filter(([, x]) => x > -10 && x < canvas.clientWidth + 10)) {
      const hidden = node.isOpen ? node.folded : node.size - 1;
      pen.fillStyle = node.isMatch ? COLOURS[node.fate] : "#d5dce2";
      pen.beginPath();
      if (hidden) {
        const base = y + 6 + 1.5 * Math.log2(hidden);
        for (const corner of [[x, y - radius], [x - radius, base], [x + radius, base]]) pen.lineTo(...corner);
      } else {
        pen.arc(x, y, radius, 0, 2 * Math.PI);
      }
      pen.fill();
    }
    if (this.visible.includes(this.selected)) {
      pen.beginPath();
      pen.arc(...this.place(this.selected), radius + 4, 0, 2 * Math.PI);
      pen.stroke();
    }
  }
}

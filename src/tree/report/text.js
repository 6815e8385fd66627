// Lists and tables. All text goes into the page through textContent.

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

function listTexts(list, texts) {
  list.replaceChildren();
  for (const text of texts) add(list, "li", {}, text);
}

function showTables(parent, tables) {
  for (const { header, rows } of tables) {
    const table = add(add(parent, "section"), "table");
    for (const cells of [header, ...rows]) {
      const row = add(table, "tr");
      for (const cell of cells) add(row, cells === header ? "th" : "td", {}, cell);
    }
  }
}


// Fills the page that compares two runs.

const data = JSON.parse(byId("data").textContent);
const runs = data.runs.map((run, k) => ({ ...run, name: "AB"[k], colour: COLOURS[2 * k] }));

listTexts(byId("verdict"), data.verdict);
for (const { name, title, colour, findings } of runs) {
  const section = add(byId("runs"), "section");
  add(section, "h2", { style: `color:${colour}` }, `${name}: ${title}`);
  listTexts(add(section, "ul"), findings);
}
drawValues(byId("values"), runs.flatMap((run) => [{ ...run, points: run.bounds }, { ...run, name: "", points: run.incumbents, isDashed: true }]));
drawEstimates(byId("estimates"), runs.map((run) => ({ ...run, points: run.estimates })));
showTables(byId("tables"), data.tables);

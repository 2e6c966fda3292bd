// The report's selectors, and what each redraws.

let standings = null;
let opened = null;

function chosenView() {
  const choices = (views, key, name) => [...new Set(views.map((view) => view[key]))].map((value) => [value, name(value)]);
  let views = VIEWS;
  for (const [id, key, name] of [["model", "title", String], ["horizon", "horizon", (rows) => counted(rows, UNIT)], ["level", "level", levelName]]) {
    const offered = choices(views, key, name);
    offer(id, offered, id === "level" ? (offered.find(([level]) => level === 0.99) ?? offered.at(-1))[0] : undefined);
    views = views.filter((view) => String(view[key]) === byId(id).value);
  }
  return views[0];
}

function openRow(row) {
  const { title, horizon, level } = VIEWS[row.view];
  for (const [id, value] of Object.entries({ model: title, horizon, level, portfolio: row.portfolio })) {
    byId(id).value = value;
    chosenView();
  }
  redraw();
  byId("portfolio-title").scrollIntoView();
}

async function showPortfolio(portfolio, view) {
  const pack = Math.floor(portfolio / DATA.perPack);
  if (opened?.pack !== pack) opened = { pack, tables: await unpacked(DATA.tables[pack]), curves: await unpackedCurves(DATA.curves[pack]) };
  const own = (rows) => rows.filter((row) => row.portfolio === portfolio);
  const tables = Object.fromEntries(Object.entries(opened.tables).map(([name, packed]) => [name, own(records(packed))]));
  fill("portfolio-title", `${DATA.portfolios[portfolio]}: ${viewName(view)}`);
  showHistory(opened.curves, portfolio, view);
  showTests(tables.tests, tables.series, view);
  showRivals(tables, own(standings), view, openRow);
  showLevels(tables.series, view);
  showCapital(tables.capital, view);
  showContributions(tables.contributions, view);
}

let listed = null;
const redraw = redrawing(async () => {
  if (!standings) {
    standings = records(await unpacked(DATA.standings));
    showAlerts(standings, openRow);
  }
  const view = chosenView();
  // The table keeps its order while only the portfolio changes.
  if (listed !== (listed = `${view.place} ${byId("search").value}`)) showLatest(standings, view, openRow);
  await showPortfolio(Number(byId("portfolio").value), view);
});

fill("title", `Market risk as of ${DATA.asOf}`);
offer("portfolio", DATA.portfolios.map((name, place) => [place, name]));
showProvenance();
document.addEventListener("input", redraw);
redraw();

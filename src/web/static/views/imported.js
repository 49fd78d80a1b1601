// After an import: what was stored, and the offer to forecast it.

import { get, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, fixed, listing, seriesName, span, words } from "../lib/format.js";
import { refill, watchWork } from "../lib/live.js";
import { allPlans, isWorking } from "../lib/plans.js";
import { namedSeries, startExperiment, topGroups, usualGrid } from "../lib/requests.js";
import { go, links } from "../lib/router.js";
import { waiting } from "../parts/drop.js";
import { card, pageHead } from "../parts/layout.js";
import { actionButton } from "../parts/notice.js";
import { planOffers } from "../parts/plan-offers.js";
import { seriesLink } from "../parts/series-table.js";
import { figure, table, text } from "../parts/table.js";

const COLUMNS = [
  text("Series", seriesLink),
  text("Frequency", (series) => words(series.frequency)),
  text("Periods", (series) => span(series.start, series.end), { wide: true }),
  figure("Values", (series) => fixed(series.count, 0), { wide: true }),
];

/** The series of one table share their dates, so one of them speaks for all: a rate, if there is one. */
async function gridOf(series) {
  const { id } = series.find((one) => one.kind === "exchange_rate") ?? series[0];
  return usualGrid(await get(path`v1/series/${id}`));
}

async function forecastEach(series) {
  await startExperiment("v1/batches", { series: series.map(({ id }) => id), ...(await gridOf(series)) });
}

/** The series that forecasts which add up would leave out. */
function outsidersCard(series, groups) {
  const inSums = new Set(namedSeries({ groups }));
  const outsiders = series.filter(({ id }) => !inSums.has(id));
  if (inSums.size === 0 || outsiders.length === 0) return null;
  const about = "They are part of no sum that holds in the file, so the forecasts that add up leave them out.";
  const actions = actionButton("Forecast these one by one", () => forecastEach(outsiders));
  const title = `${count(outsiders.length, "series", "series")} outside the sums`;
  return card(title, { about, actions }, table("Series outside the sums", COLUMNS, outsiders));
}

function offers(series, groups) {
  const forecastAll = () => forecastEach(series);
  const tops = topGroups(groups);
  if (tops.length === 0) {
    const about = "Each series gets the models that suit it. Nothing is published until you say so.";
    return { about, actions: actionButton("Forecast all", forecastAll, ".primary") };
  }
  const names = tops.map((id) => seriesName(series.find((one) => one.id === id) ?? { id }));
  const addUp = () => startExperiment("v1/hierarchies", { groups });
  return {
    about: `The file has sums, such as ${listing(names)}. Forecast one by one, the parts would not add up to them.`,
    actions: [
      actionButton("Forecast so that it adds up", addUp, ".primary"),
      actionButton("Forecast all", forecastAll),
    ],
  };
}

/** `groups` are the sums among the stored series, and `earlier` the plans as they stood before. */
export async function showImported(file, { series, added, revised }, groups, earlier) {
  const changes = added + revised > 0 ? `${count(added, "new value")}, ${revised} changed` : "nothing had changed";
  const done = `Imported ${count(series.length, "series", "series")} from ${file.name}: ${changes}.`;
  if (waiting.length > 0) return go("#/import", done);
  if (series.length === 1) return go(links.series(series[0].id), done);
  // The file is stored, whether or not the plans can be read.
  const due = new Set((await allPlans().catch(() => [])).filter(isWorking).map(({ id }) => id));
  const plans = earlier.map(({ id, last_run }) => ({ id, lastRun: last_run?.id, isDue: due.has(id) }));
  go("#/imported", null, { done, series, groups, plans });
}

export async function importedView({ signal }) {
  if (!history.state) throw new Error("This import was made in another tab. Its series are in the overview.");
  const { done, series, groups, plans } = history.state;
  const nameOf = (id) => seriesName(series.find((one) => one.id === id));
  const imported = { ids: series.map(({ id }) => id), groups, nameOf };
  const onWork = await watchWork(signal);
  const planned = h("div.stack");
  const showPlans = async () => refill(planned, planOffers(await allPlans(signal), imported, plans));
  await showPlans();
  onWork(showPlans);
  return [
    pageHead("Import finished", { facts: [done], actions: h("a.button", { href: "#/" }, "All series") }),
    planned,
    card("Forecast them", offers(series, groups)),
    outsidersCard(series, groups),
    card("Or choose one", {}, table("Imported series", COLUMNS, series)),
  ];
}

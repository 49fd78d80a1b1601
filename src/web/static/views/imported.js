// After an import: what was stored, and the offer to forecast it.

import { get, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, fixed, listing, seriesName, span, words } from "../lib/format.js";
import { startExperiment, topGroups, usualGrid } from "../lib/requests.js";
import { go, links, show } from "../lib/router.js";
import { waiting } from "../parts/drop.js";
import { card, pageHead } from "../parts/layout.js";
import { actionButton } from "../parts/notice.js";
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
  const { id } = series.find((one) => one.suggested_kind === "exchange_rate") ?? series[0];
  return usualGrid(await get(path`v1/series/${id}`));
}

function offers(series, groups) {
  async function forecastAll() {
    await startExperiment("v1/batches", { series: series.map(({ id }) => id), ...(await gridOf(series)) });
  }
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

/** `groups` are the sums among the stored series. */
export function showImported(file, { series, added, revised }, groups) {
  const changes = added + revised > 0 ? `${count(added, "new value")}, ${revised} changed` : "nothing had changed";
  const done = `Imported ${count(series.length, "series", "series")} from ${file.name}: ${changes}.`;
  if (waiting.length > 0) return go("#/import", done);
  if (series.length === 1) return go(links.series(series[0].id), done);
  show(
    pageHead("Import finished", { facts: [done], actions: h("a.button", { href: "#/" }, "All series") }),
    card("Forecast them", offers(series, groups)),
    card("Or choose one", {}, table("Imported series", COLUMNS, series)),
  );
}

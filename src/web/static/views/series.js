// One series: its latest forecast, its track record and its values.

import { get, nullIf, path, post, send } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, exact, percent, seriesName, span, when, words } from "../lib/format.js";
import { go, links } from "../lib/router.js";
import { chart } from "../parts/chart.js";
import { curlCard, readCommand } from "../parts/curl.js";
import { csvButton } from "../parts/download.js";
import { forecastTable } from "../parts/forecast-table.js";
import { card, pageHead } from "../parts/layout.js";
import { actionButton, notice, problemNotice } from "../parts/notice.js";
import { sketch } from "../parts/sketch.js";
import { figure, table, text } from "../parts/table.js";
import { trackRecordCard } from "../parts/track-record.js";

async function run(request) {
  go(links.job((await post("v1/fits", request)).id));
}

function latestForecast(series, latest, signal) {
  const refit = async () => run({ ...(await get(path`v1/fits/${latest.fit_id}`)).request, to: undefined });
  const actions = [
    h("a.button", { href: links.fit(latest.fit_id) }, "Accuracy and checks"),
    csvButton(`${series.id}-forecast`, path`v1/series/${series.id}/forecast`),
  ];
  return [
    latest.stale &&
      notice(
        "warn",
        h(
          "div.actions.spread",
          null,
          "The data has changed since this forecast was made.",
          actionButton("Run it again", refit),
        ),
      ),
    chart(latest.fit_id, { name: series.id, series: series.id, signal }),
    card("Latest forecast", { about: `Made ${when(latest.issued_at)}.`, actions }, forecastTable(latest.forecast)),
  ];
}

function valuesCard(series, address) {
  const values = new Map(series.observations.map(({ period, value }) => [period, value]));
  function yearlyChange({ period, value }) {
    const before = values.get(period.replace(/^\d{4}/, (year) => year - 1));
    return percent(before > 0 ? 100 * (value / before - 1) : null);
  }
  const columns = [
    text("Period", (row) => row.period),
    figure("Value", (row) => exact(row.value), { strong: true }),
    ["yearly", "quarterly", "monthly"].includes(series.frequency) && figure("Change in a year", yearlyChange),
  ];
  const about = `Newest first. Last changed ${when(series.updated_at)}.`;
  return card(
    "Values",
    { about, actions: csvButton(series.id, address) },
    table("Values", columns, series.observations.toReversed(), 6),
  );
}

export async function seriesView({ id, signal }) {
  const address = path`v1/series/${id}`;
  const [series, latest, record] = await Promise.all([
    get(address, {}, signal),
    get(`${address}/forecast`, {}, signal).catch(nullIf("forecast_not_found")),
    get(`${address}/track-record`, {}, signal).then((record) => trackRecordCard(id, record), problemNotice),
  ]);
  async function remove() {
    if (!confirm(`Delete “${seriesName(series)}” and its values? This cannot be undone.`)) return;
    await send(address, { method: "DELETE" });
    go("#/", `Deleted “${seriesName(series)}”.`);
  }
  const facts = [
    series.name && id,
    words(series.frequency),
    span(series.start, series.end),
    count(series.count, "value"),
    series.unit,
  ];
  const actions = [
    actionButton("Forecast now", () => run({ series: id }), ".primary"),
    h("a.button", { href: links.forecast({ series: id }) }, "Custom forecast"),
    h("a.button", { href: links.compare({ series: id }) }, "Compare models"),
  ];
  const noForecast = { about: "No forecast yet. “Forecast now” chooses the models for you." };
  return [
    pageHead(seriesName(series), { back: ["#/", "All series"], facts, actions }),
    latest ? [latestForecast(series, latest, signal), record] : card("History", noForecast, sketch(series)),
    valuesCard(series, address),
    curlCard(() => readCommand(latest ? `${address}/forecast` : address)),
    h("div.actions", null, actionButton("Delete this series", remove, ".danger")),
  ];
}

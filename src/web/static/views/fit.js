// A fit's result: the chart, the table, the accuracy and the checks.

import { describeSeries, get, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, fixed, number, percent, seriesName, span, when } from "../lib/format.js";
import { links } from "../lib/router.js";
import { chart } from "../parts/chart.js";
import { curlCard, jobCommand } from "../parts/curl.js";
import { diagnosticsCard, isMain, passed } from "../parts/diagnostics.js";
import { csvButton } from "../parts/download.js";
import { forecastTable, forecastTile } from "../parts/forecast-table.js";
import { card, pageHead, tiles } from "../parts/layout.js";
import { modelCard } from "../parts/model-card.js";
import { warningList } from "../parts/notice.js";
import { figure, measure, table, text } from "../parts/table.js";

const BASES = { one_step: "One period ahead", holdout: "Holdout", filtered: "After seeing each value" };

/** Some warnings advise a change to the request's JSON; here that change is made under "Adjust". */
function inFormTerms({ message }) {
  return {
    message: message
      .replace("set model.shocks to ignore to keep it in", "you can keep it in under “Adjust”")
      .replace(/add "exclude": \[.*?\], or use model auto/, "under “Adjust”, exclude that stretch or choose Automatic"),
  };
}

function headline({ data, forecast, accuracy, diagnostics }) {
  // A panel's average is the last row of its basis.
  const scored = (basis) => accuracy.findLast((row) => row.basis === basis && row.count > 0);
  const best = scored("holdout") ?? scored("one_step");
  const basis =
    best?.basis === "holdout" ? `On a holdout of ${count(best.count, "value")}` : "One period ahead, in the past";
  const ends = data.length > 1 ? [] : [...new Set([forecast[0], forecast.at(-1)])];
  return tiles([
    ...ends.map(forecastTile),
    best && ["Average error", best.mape == null ? number(best.mae) : percent(best.mape), basis],
    ["Checks passed", passed(diagnostics.filter(isMain)), "Tests of the past errors"],
  ]);
}

function accuracyCard({ data, accuracy: rows }, download) {
  const columns = [
    data.length > 1 && text("Series", (row) => row.series),
    text("Measured", (row) => BASES[row.basis] ?? row.basis),
    figure("MAPE", (row) => percent(row.mape), { strong: true }),
    figure("MASE", (row) => fixed(row.mase)),
    measure("MAE", rows, "mae"),
    measure("RMSE", rows, "rmse"),
    figure("RMSPE", (row) => percent(row.rmspe)),
    figure("Periods", (row) => fixed(row.count, 0)),
  ];
  const about = "MAPE is the average error in percent. A MASE below 1 beats repeating the value of a season ago.";
  return card("Accuracy", { about, actions: download }, table("Accuracy", columns, rows));
}

export async function fitView({ id, signal }) {
  const address = path`v1/fits/${id}`;
  const { request, result, issued_at } = await get(address, {}, signal);
  const [{ series: name, from, to }, ...others] = result.data;
  const series = await describeSeries(name, signal);
  const title = others.length > 0 ? `${result.data.length} locations` : series ? seriesName(series) : name;
  const actions = series && [
    h("a.button", { href: links.forecast(request) }, "Adjust"),
    h("a.button", { href: links.compare(request) }, "Compare models"),
  ];
  const back = series
    ? [links.series(name), others.length > 0 ? seriesName(series) : "Back to the series"]
    : ["#/jobs", "Activity"];
  const about = "The forecast is the middle outcome. The actual should fall between low and high as often as stated.";
  return [
    pageHead(title, {
      back,
      facts: [result.model.label, `Data from ${span(from, to)}`, `Made ${when(issued_at)}`],
      actions,
    }),
    headline(result),
    warningList(result.warnings.map(inFormTerms)),
    chart(id, { name, signal }),
    card(
      "Forecast",
      { about, actions: csvButton(`${name}-forecast`, `${address}/forecast`) },
      forecastTable(result.forecast),
    ),
    accuracyCard(result, csvButton(`${name}-fitted`, `${address}/fitted`, "Download fitted values")),
    diagnosticsCard(
      result.diagnostics,
      "A failed check does not make a forecast useless, but its intervals deserve less trust.",
    ),
    modelCard(result.model),
    curlCard(() => jobCommand("v1/fits", request)),
  ];
}

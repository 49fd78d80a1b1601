// A fit's result: the years' totals, the chart, the reasons, the accuracy and the checks.

import { describeSeries, get, nullIf, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, fixed, number, percent, seriesName, span, when } from "../lib/format.js";
import { countingPeople } from "../lib/people.js";
import { links } from "../lib/router.js";
import { isSpeltOut } from "../lib/suspects.js";
import { componentsCard } from "../parts/components.js";
import { curlCard, jobCommand } from "../parts/curl.js";
import { diagnosticsCard, isMain, passed } from "../parts/diagnostics.js";
import { doubtsCard } from "../parts/doubts.js";
import { csvButton, workbookButton } from "../parts/download.js";
import { elasticitiesCard } from "../parts/elasticities.js";
import { fitChart, horizonOf } from "../parts/fit-chart.js";
import { forecastTable } from "../parts/forecast-table.js";
import { indicatorsCard } from "../parts/indicators.js";
import { card, pageHead, tiles } from "../parts/layout.js";
import { modelCard } from "../parts/model-card.js";
import { notice, warningList } from "../parts/notice.js";
import { EXPERIMENT, publishOffer } from "../parts/publish.js";
import { scenariosSection } from "../parts/scenarios.js";
import { figure, measure, percentages, table, text } from "../parts/table.js";
import { outlook } from "../parts/totals.js";
import { whatIfCard } from "../parts/what-if.js";

const BASES = { one_step: "One period ahead", holdout: "Holdout", filtered: "After seeing each value" };

function trustTiles({ accuracy, diagnostics }) {
  // A panel's average is the last row of its basis.
  const scored = (basis) => accuracy.findLast((row) => row.basis === basis && row.count > 0);
  const best = scored("holdout") ?? scored("one_step");
  const basis =
    best?.basis === "holdout" ? `On a holdout of ${count(best.count, "value")}` : "One period ahead, in the past";
  return tiles([
    best && ["Average error", best.mape == null ? number(best.mae) : percent(best.mape), basis],
    ["Checks passed", passed(diagnostics.filter(isMain)), "Tests of the past errors"],
  ]);
}

function accuracyCard({ data, accuracy: rows }, download) {
  const columns = [
    data.length > 1 && text("Series", (row) => row.series),
    text("Measured", (row) => BASES[row.basis] ?? row.basis),
    percentages("MAPE", rows, "mape", { strong: true }),
    figure("MASE", (row) => fixed(row.mase)),
    measure("MAE", rows, "mae"),
    measure("RMSE", rows, "rmse"),
    percentages("RMSPE", rows, "rmspe"),
    figure("Periods", (row) => fixed(row.count, 0)),
  ];
  const about = "MAPE is the average error in percent. A MASE below 1 beats repeating the value of a season ago.";
  return card("Accuracy", { about, actions: download }, table("Accuracy", columns, rows));
}

async function publishing({ id, job_id, request, result }, series, signal) {
  const isReconciled = result.forecast[0].base != null;
  if (isReconciled) {
    const whole = h("a", { href: links.job(job_id) }, "forecasts that add up");
    return notice("plain", "This is one of several ", whole, ", which are published together.");
  }
  if (!series) return null;
  if (request.publish === false) return publishOffer(EXPERIMENT, "fit", request);
  const latest = await get(path`v1/series/${series.id}/forecast`, {}, signal).catch(nullIf("forecast_not_found"));
  if (latest?.fit_id === id) return notice("good", "This is the series' published forecast.");
  return publishOffer("This is not the series' latest forecast.", "fit", request);
}

/** A plan's run gives its own `status`, and has its own command. */
export async function fitView({ id, signal, status, withCurl = true }) {
  const address = path`v1/fits/${id}`;
  // The result's own rows are the baseline, even if the fit was published under a scenario.
  const [fit, { forecast }] = await Promise.all([get(address, {}, signal), get(`${address}/forecast`, {}, signal)]);
  const { request, result, issued_at } = fit;
  const [{ series: name, from, to }, ...others] = result.data;
  const ids = result.data.map((row) => row.series);
  const [series, whole] = await Promise.all([describeSeries(name, signal), countingPeople(ids, signal)]);
  const isWhole = whole.size === ids.length;
  const isPanel = others.length > 0;
  const title = isPanel ? `${result.data.length} locations` : series ? seriesName(series) : name;
  const actions = [
    workbookButton(`${name}-forecast`, `${address}/forecast`),
    series && h("a.button", { href: links.forecast(request) }, "Model settings"),
    series && h("a.button", { href: links.compare(request) }, "Compare models"),
  ];
  // A single series' doubtful values have a card of their own.
  const warnings = result.warnings.filter(
    (warning) => warning.code !== "scenario_not_applied" && (isPanel || !isSpeltOut(warning)),
  );
  const adjustable = {
    series: ids,
    addressOf: () => address,
    nameOf: (id) => (id === name ? seriesName(series) : id),
    horizon: horizonOf(forecast),
  };
  const back = series
    ? [links.series(name), isPanel ? seriesName(series) : "Back to the series"]
    : ["#/jobs", "Activity"];
  const about = "The forecast is the middle outcome. The actual should fall between low and high as often as stated.";
  return [
    pageHead(title, {
      back,
      facts: [result.model.label, `Data from ${span(from, to)}`, `Made ${when(issued_at)}`],
      actions,
    }),
    status ?? (await publishing(fit, series, signal)),
    outlook(`${address}/totals`, signal),
    fitChart(id, result.forecast, { name, signal }),
    warningList(warnings),
    !isPanel && doubtsCard(request, result, Boolean(series)),
    card(
      "Forecast",
      { about, actions: csvButton(`${name}-forecast`, `${address}/forecast`) },
      forecastTable(forecast, isWhole),
    ),
    series && scenariosSection(adjustable, {}, signal),
    componentsCard(`${address}/components`, name, isWhole, signal),
    elasticitiesCard(request, result.model),
    indicatorsCard(result.model),
    series && whatIfCard(fit, isWhole, signal),
    trustTiles(result),
    accuracyCard(result, csvButton(`${name}-fitted`, `${address}/fitted`, "Download fitted values")),
    diagnosticsCard(
      result.diagnostics,
      "A failed check does not make a forecast useless, but its intervals deserve less trust.",
    ),
    modelCard(result),
    withCurl && curlCard(() => jobCommand("v1/fits", request)),
  ];
}

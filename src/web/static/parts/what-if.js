// Another future for a fit's regressors, against the baseline. Nothing is stored.

import { choice, entry } from "../form/fields.js";
import { takesRegressors } from "../form/models.js";
import { readAmount, readPercent } from "../lib/amounts.js";
import { describeSeries, get, path, post } from "../lib/api.js";
import { fill, h, latestOnly } from "../lib/dom.js";
import { change, exact, percentChange, quotedDigits, signed, span } from "../lib/format.js";
import { links } from "../lib/router.js";
import { card } from "./layout.js";
import { actionForm, warningList } from "./notice.js";
import { comparisonSketch } from "./sketch.js";
import { figure, table, text } from "./table.js";

const WAYS = [
  ["percent", "Change in %"],
  ["level", "Fixed value"],
];
const FIRST_ROWS = 6;

async function lastValue(id, signal) {
  const series = await describeSeries(id, signal);
  return series && (await get(path`v1/series/${id}`, { from: series.end }, signal)).observations.at(-1)?.value;
}

/** The regressor's `future` as the API takes it, and in `words`, which show how the amount was read. */
async function futureOf({ name, series, way, amount }, signal) {
  const what = `The amount for ${name}`;
  if (way === "percent" || amount.endsWith("%")) {
    const value = readPercent(amount, what);
    const words = `${name} ${exact(Math.abs(value))}% ${value < 0 ? "lower" : "higher"}`;
    return { name, future: { change_percent: value }, words };
  }
  const value = readAmount(amount, what, await lastValue(series, signal));
  return { name, future: value, words: `${name} at ${exact(value)}` };
}

function comparison(rows, futures, isWhole) {
  const points = rows.map((row) => row.point);
  const format = quotedDigits(points, isWhole);
  const sum = (field) => rows.reduce((total, row) => total + row[field], 0);
  const overall = percentChange(sum("baseline"), sum("point"));
  const periods = span(rows[0].period, rows.at(-1).period);
  const columns = [
    text("Period", (row) => row.period),
    figure("Baseline", (row) => format(row.baseline)),
    figure("What-if", (row) => format(row.point), { strong: true }),
    figure("Difference", (row) => signed(format, row.point - row.baseline), { wide: true }),
    figure("Change", (row) => change(percentChange(row.baseline, row.point))),
  ];
  return [
    h(
      "p",
      { role: "status" },
      `With ${futures.map(({ words }) => words).join(" and ")}`,
      overall != null && [": ", h("strong", null, change(overall)), ` against the baseline over ${periods}`],
      ".",
    ),
    rows.length > 1 && comparisonSketch(rows),
    table("What-if", columns, rows, FIRST_ROWS),
  ];
}

function invitation(request) {
  if (!takesRegressors(request.model?.type)) return null;
  const regressors = [...(request.regressors ?? []), { series: "", future: "forecast" }];
  const about = "To try another exchange rate or price, add that series to the forecast as a regressor.";
  const actions = h("a.button", { href: links.forecast({ ...request, regressors }) }, "Add a regressor");
  return card("What if", { about, actions });
}

export function whatIfCard({ id, request, result }, isWhole, signal) {
  const regressors = (request.regressors ?? []).filter((regressor) => regressor.series);
  if (regressors.length === 0) return invitation(request);

  const scenarios = regressors.map(({ name, series }) => ({ name: name ?? series, series, way: "percent" }));
  const outcome = h("div.stack");
  const nextSignal = latestOnly();
  /** An answer does not outlast its question. */
  function forget() {
    fill(outcome);
    return nextSignal();
  }
  async function compare() {
    const latest = forget();
    const changed = scenarios.filter(({ amount }) => amount);
    if (changed.length === 0) throw new Error("Give an amount for at least one regressor.");
    const futures = await Promise.all(changed.map((one) => futureOf(one, signal)));
    const body = { regressors: Object.fromEntries(futures.map(({ name, future }) => [name, future])) };
    const { forecast, warnings } = await post(path`v1/fits/${id}/forecast`, body, signal);
    const isNew = ({ message }) => !result.warnings.some((known) => known.message === message);
    if (!latest.aborted) fill(outcome, warningList(warnings.filter(isNew)), comparison(forecast, futures, isWhole));
  }
  const fields = scenarios.map((scenario) => [
    choice(scenario, "way", scenario.name, WAYS),
    entry(scenario, "amount", `Amount for ${scenario.name}`, { placeholder: "e.g. 10 or -5" }),
  ]);
  const about = "Another future for a regressor, against the forecast above. Nothing is stored.";
  const form = actionForm("Compare with the baseline", compare, fields);
  form.addEventListener("input", forget);
  return card("What if", { about }, form, outcome);
}

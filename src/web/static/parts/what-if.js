// Another future for a fit's regressors, against the baseline. Nothing is stored.

import { choice, entry } from "../form/fields.js";
import { takesRegressors } from "../form/models.js";
import { readAmount } from "../lib/amounts.js";
import { path, post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { change, percentChange, quotedDigits, signed, span } from "../lib/format.js";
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

function futureOf({ name, way, amount }) {
  const value = readAmount(amount, `The amount for ${name}`);
  return [name, way === "percent" ? { change_percent: value } : value];
}

function comparison(rows) {
  const points = rows.map((row) => row.point);
  const format = quotedDigits(points);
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
    overall != null &&
      h("p", { role: "status" }, h("strong", null, change(overall)), ` against the baseline over ${periods}.`),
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

export function whatIfCard({ id, request, result }, signal) {
  const regressors = (request.regressors ?? []).filter((regressor) => regressor.series);
  if (regressors.length === 0) return invitation(request);

  const scenarios = regressors.map(({ name, series }) => ({ name: name ?? series, way: "percent" }));
  const outcome = h("div.stack");
  async function compare() {
    fill(outcome);
    const changed = scenarios.filter(({ amount }) => amount);
    if (changed.length === 0) throw new Error("Give an amount for at least one regressor.");
    const body = { regressors: Object.fromEntries(changed.map(futureOf)) };
    const { forecast, warnings } = await post(path`v1/fits/${id}/forecast`, body, signal);
    const isNew = ({ message }) => !result.warnings.some((known) => known.message === message);
    fill(outcome, warningList(warnings.filter(isNew)), comparison(forecast));
  }
  const fields = scenarios.map((scenario) => [
    choice(scenario, "way", scenario.name, WAYS),
    entry(scenario, "amount", `Amount for ${scenario.name}`, { placeholder: "e.g. 10 or -5" }),
  ]);
  const about = "Another future for a regressor, against the forecast above. Nothing is stored.";
  return card("What if", { about }, actionForm("Compare with the baseline", compare, fields), outcome);
}

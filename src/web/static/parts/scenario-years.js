// Scenarios side by side, year by year.

import { h } from "../lib/dom.js";
import { change, percentChange } from "../lib/format.js";
import { yearOf } from "../lib/periods.js";
import { BASELINE, scenarioName } from "../lib/scenarios.js";
import { warningList } from "./notice.js";
import { figure, table, text } from "./table.js";
import { formatOf, rangeOf, yearTitle, yearlyTotals } from "./totals.js";

/** @param {Api["Total"] | undefined} total */
function cell(total) {
  if (total?.point == null) return "–";
  const against = total.scenario !== BASELINE && percentChange(total.baseline, total.point);
  return [
    h("strong", null, formatOf(total)(total.point)),
    typeof against === "number" && h("div.small", null, change(against), h("span.wide", null, " on the baseline")),
    h("div.muted.small.wide", null, rangeOf(total)),
  ];
}

/**
 * @param {string} address Of a forecast.
 * @param {string} series
 * @param {Api["Scenario"][]} scenarios
 * @param {AbortSignal} signal
 */
export async function scenarioYears(address, series, scenarios, signal) {
  const named = [[BASELINE, "Baseline"], ...scenarios.map((scenario) => [scenario.id, scenarioName(scenario)])];
  const query = { series, scenario: named.map(([id]) => id).join() };
  /** @type {Api["Totals"]} */
  const { items, warnings } = await yearlyTotals(`${address}/totals`, query, signal);
  const years = [...Map.groupBy(items, (total) => yearOf(total.to)).values()];
  const columns = [
    text("Year", (/** @type {Api["Total"][]} */ totals) => yearTitle(totals[0])),
    ...named.map(([id, name]) =>
      figure(name, (/** @type {Api["Total"][]} */ totals) => cell(totals.find(({ scenario }) => scenario === id))),
    ),
  ];
  return [
    h("div.cases", null, table("Scenarios by year", columns, years)),
    warningList(warnings.filter(({ code }) => code?.startsWith("adjustment_"))),
  ];
}

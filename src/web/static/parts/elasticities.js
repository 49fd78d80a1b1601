// A TVP fit's latest elasticities.

import { fixed, pValue } from "../lib/format.js";
import { card } from "./layout.js";
import { figure, table, text } from "./table.js";

/** @typedef {Api["Parameter"]} Row */

/**
 * Null unless the series and some regressor are in logs.
 * @param {{transform?: string, regressors?: {name?: string, series?: string, transform?: string}[]}} request
 * @param {Api["ModelSummary"]} model
 */
export function elasticitiesCard({ transform, regressors }, { type, parameters }) {
  if (type !== "tvp" || transform !== "log") return null;
  const logged = (regressors ?? []).filter((regressor) => regressor.transform === "log");
  const names = new Map(logged.map(({ name, series }) => [`coefficient.${name ?? series}`, name ?? series]));
  const rows = parameters.filter(({ name }) => names.has(name));
  const columns = [
    text("Regressor", (/** @type {Row} */ row) => names.get(row.name)),
    figure("Elasticity", (/** @type {Row} */ row) => fixed(row.value), { strong: true }),
    figure("Std. error", (/** @type {Row} */ row) => fixed(row.std_error)),
    figure("p-value", (/** @type {Row} */ row) => pValue(row.p_value)),
  ];
  const about =
    "The percent that 1% more of the regressor adds, at the last period. The chart's “States” has its path.";
  return rows.length > 0 && card("Elasticities", { about }, table("Elasticities", columns, rows));
}

// Why a series' yearly totals moved in a plan's last run.

import { get, path } from "../lib/api.js";
import { sameDigits, signed } from "../lib/format.js";
import { yearOf } from "../lib/periods.js";
import { card } from "./layout.js";
import { figure, table, text } from "./table.js";

/** @typedef {Api["Change"]} Change */

const TITLE = "What changed in the last run";
const ABOUT =
  "New actuals are measured against what had been forecast for them. The outlook is the change in the periods to come.";

/**
 * There is none after a plan's first run.
 * @param {string} plan
 * @param {string} series
 * @param {AbortSignal} signal
 */
export async function changesCard(plan, series, signal) {
  /** @type {Api["Changes"]} */
  const { items } = await get(path`v1/plans/${plan}/changes`, { series, by: "outlook" }, signal);
  const rows = items.filter((row) => row.parts);
  if (rows.length === 0) return null;
  const format = sameDigits(rows.map((row) => row.after));
  /** @type {(title: string, name: keyof Api["ChangeParts"]) => unknown} */
  const part = (title, name) => figure(title, (/** @type {Change} */ row) => signed(format, row.parts?.[name]));
  const columns = [
    text("Year", (/** @type {Change} */ row) => yearOf(row.to)),
    figure("Before", (/** @type {Change} */ row) => format(row.before)),
    part("New actuals", "actuals"),
    part("Revised data", "revisions"),
    part("Adjustments", "adjustments"),
    part("Outlook", "outlook"),
    figure("Now", (/** @type {Change} */ row) => format(row.after), { strong: true }),
  ];
  return card(TITLE, { about: ABOUT }, table(TITLE, columns, rows));
}

// Which series count people one by one, so that no forecast of theirs is shown with a fraction.

import { get, knownSeries } from "./api.js";

/** Arrivals that are kept in thousands or millions show a fraction among this many values. */
export const TELLING_HISTORY = 12;
/** So that the ids fit in an address. */
const IDS_A_REQUEST = 50;

/**
 * @param {Api["ForecastTableRow"][]} rows Of one series of arrivals.
 */
export function hasWholeActuals(rows) {
  const actuals = rows.flatMap(({ actual }) => actual ?? []);
  return actuals.length > 0 && actuals.every(Number.isInteger);
}

/**
 * @param {string[]} ids Those that are not stored are left out.
 * @param {AbortSignal} [signal]
 * @returns {Promise<Set<string>>}
 */
export async function countingPeople(ids, signal) {
  const found = new Set();
  if (ids.length === 0) return found;
  const stored = await knownSeries(signal);
  const arrivals = ids.filter((id) => stored.find(id)?.kind === "arrivals");
  for (let from = 0; from < arrivals.length; from += IDS_A_REQUEST) {
    const query = { series: arrivals.slice(from, from + IDS_A_REQUEST).join(), history: TELLING_HISTORY };
    /** @type {Api["ForecastTable"]} */
    const { items } = await get("v1/forecasts", query, signal);
    for (const [id, rows] of Map.groupBy(items, ({ series }) => series)) {
      if (hasWholeActuals(rows)) found.add(id);
    }
  }
  return found;
}

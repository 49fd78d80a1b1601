// What a plan has published: which series, where their forecasts stand, and their years.

import { allItems, get, knownSeries, nullIf, path, withQuery } from "../lib/api.js";
import { USUAL_HORIZON } from "../lib/periods.js";
import { planRequest } from "../lib/plans.js";
import { namedSeries, topGroups } from "../lib/requests.js";
import { links } from "../lib/router.js";
import { membersTable, outline } from "./members.js";
import { seriesYears } from "./series-years.js";
import { twoYears } from "./totals.js";

/**
 * @typedef {object} Published
 * @property {string} workbook The address of all its forecasts.
 * @property {() => Promise<unknown>} years A table of every series' years.
 * @property {(series: string) => boolean} isStored A group need not be.
 */
/** @typedef {import("./scenarios.js").Subject & Published} Standing */

/**
 * @param {string} id
 * @param {Api["HierarchyRequest"]} request
 * @param {AbortSignal} signal
 * @returns {Promise<Standing | null>}
 */
async function ofHierarchy(id, { groups }, signal) {
  const address = path`v1/hierarchies/${id}`;
  /** @type {Api["HierarchyResult"] | null} */
  const result = await get(address, {}, signal).catch(nullIf("hierarchy_not_found"));
  if (!result) return null;
  const stored = await knownSeries(signal);
  /** @type {Api["HierarchySeries"][]} */
  const members = outline(result.series, topGroups(groups));
  return {
    series: members.map(({ series }) => series),
    addressOf: () => address,
    nameOf: stored.nameOf,
    isStored: (series) => !stored.lacks(series),
    horizon: result.forecast.filter(({ series }) => series === members[0].series).length,
    workbook: `${address}/forecast`,
    years: async () => membersTable(members, await twoYears(`${address}/totals`, {}, signal), stored),
  };
}

/**
 * A run refits only what has changed, so the whole of a batch is found at its series and not at its last run.
 * @param {Api["BatchRequest"] & Api["FitRequest"]} request
 * @param {AbortSignal} signal
 * @returns {Promise<Standing | null>}
 */
async function ofSeries(request, signal) {
  const stored = await knownSeries(signal);
  /** @type {Api["SeriesSummary"][] | null | undefined} */
  const selected = request.select && (await allItems("v1/series", request.select, signal));
  /** @type {string[]} */
  const named = selected?.map(({ id }) => id) ?? namedSeries(request);
  const series = named.filter((id) => !stored.lacks(id));
  if (series.length === 0) return null;
  const addressOf = (/** @type {string} */ id) => path`v1/series/${id}`;
  const rows = series.map((id) => ({ name: stored.nameOf(id), link: links.series(id), address: addressOf(id) }));
  return {
    series,
    addressOf,
    nameOf: stored.nameOf,
    isStored: () => true,
    horizon: request.horizon ?? USUAL_HORIZON[request.frequency ?? stored.find(series[0])?.frequency ?? "monthly"],
    workbook: withQuery("v1/forecasts", request.select ?? { series: series.join() }),
    years: () => seriesYears("Series of the plan", rows, signal),
  };
}

/**
 * Null while it has published nothing.
 * @param {Api["Plan"]} plan
 * @param {AbortSignal} signal
 */
export async function planStanding(plan, signal) {
  if (!plan.last_run) return null;
  return plan.hierarchy ? ofHierarchy(plan.id, plan.hierarchy, signal) : ofSeries(planRequest(plan), signal);
}

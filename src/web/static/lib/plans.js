// Plans: the saved requests that own their series' published forecasts.

import { LONGEST_PAGE, get, path, post } from "./api.js";
import { namedSeries } from "./requests.js";
import { go, links } from "./router.js";

const LONGEST_ID = 128;

export const planRequest = (plan) => plan.fit ?? plan.batch ?? plan.hierarchy;

/**
 * Of the plans that name a series, the first by id owns it. "forecast" sorts before "group", so a series that is tuned
 * alone is not overruled by the group that it came with.
 */
export function usualPlanId(request) {
  const ids = namedSeries(request);
  const name = ids.length === 1 ? `forecast-${ids[0]}` : `group-${ids[0] ?? "selected"}`;
  return name.slice(0, LONGEST_ID);
}

export async function allPlans(signal) {
  const plans = [];
  let cursor;
  do {
    const page = await get("v1/plans", { limit: LONGEST_PAGE, cursor }, signal);
    plans.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return plans;
}

/** The other plans that name some of this request's series: each one's `id`, those `series`, and whether it `wins`. */
export function rivalPlans(plans, id, request) {
  const own = new Set(namedSeries(request));
  const rival = (plan) => ({
    id: plan.id,
    series: namedSeries(planRequest(plan)).filter((series) => own.has(series)),
    wins: plan.id < id,
  });
  const others = plans.filter((plan) => plan.id !== id);
  return others.map(rival).filter(({ series }) => series.length > 0);
}

/** Starts a run and shows its page. `force` also refits the series that have not changed. */
export async function runPlan(id, { force = false } = {}) {
  const job = await post(path`v1/plans/${id}/runs?force=${force}`);
  go(links.job(job.id));
}

// Plans: the saved requests that own their series' published forecasts.

import { allItems, get, path, post, put } from "./api.js";
import { namedSeries } from "./requests.js";
import { go, links } from "./router.js";

const LONGEST_ID = 128;

export const planKind = (plan) => ["fit", "batch", "hierarchy"].find((kind) => plan[kind]);

export const planRequest = (plan) => plan[planKind(plan)];

/** Whether a run is due or under way. */
export const isWorking = ({ pending, last_run }) => pending || ["queued", "running"].includes(last_run?.status);

/**
 * Of the plans that name a series, the first by id owns it. "forecast" sorts before "group", so a series that is tuned
 * alone is not overruled by the group that it came with.
 */
export function usualPlanId(request) {
  const ids = namedSeries(request);
  const name = ids.length === 1 ? `forecast-${ids[0]}` : `group-${ids[0] ?? "selected"}`;
  return name.slice(0, LONGEST_ID);
}

export const allPlans = (signal) => allItems("v1/plans", {}, signal);

/** Saves the plan as it stands on the server, but for `changes`. */
export async function changePlan(id, changes) {
  const address = path`v1/plans/${id}`;
  const { fit, batch, hierarchy, on_change, scenario } = await get(address);
  return put(address, { fit, batch, hierarchy, on_change, scenario, ...changes });
}

/**
 * The other plans that name some of this request's series: each one's `id`, those `series`, whether it `wins`,
 * and whether either of the two `addsUp`.
 */
export function rivalPlans(plans, id, request) {
  const own = new Set(namedSeries(request));
  const rival = (plan) => ({
    id: plan.id,
    series: namedSeries(planRequest(plan)).filter((series) => own.has(series)),
    wins: plan.id < id,
    addsUp: Boolean(plan.hierarchy ?? request.groups),
  });
  const others = plans.filter((plan) => plan.id !== id);
  return others.map(rival).filter(({ series }) => series.length > 0);
}

/** The plans that name this series, to forecast it or to read it. */
export function plansNeeding(plans, id) {
  const inputsOf = ({ regressors, related, like }) => [[regressors, related].flat().map((one) => one?.series), like];
  function needs(request) {
    const inputs = [request, ...Object.values(request.members ?? {})].map(inputsOf);
    return [namedSeries(request), inputs].flat(Infinity).includes(id);
  }
  return plans.filter((plan) => needs(planRequest(plan)));
}

/** Starts a run and shows its page. `force` also refits the series that have not changed. */
export async function runPlan(id, { force = false } = {}) {
  const job = await post(path`v1/plans/${id}/runs?force=${force}`);
  go(links.job(job.id));
}

// Starting jobs. Only a plan publishes, so every forecast that starts here is an experiment.

import { post } from "./api.js";
import { lacksMostWeekends } from "./periods.js";
import { go, links } from "./router.js";

export const asExperiment = (request) => ({ ...request, publish: false });

/** Starts a job and shows its page. */
export async function startJob(route, request) {
  const job = await post(route, request);
  go(links.job(job.id));
}

export const startExperiment = (route, request) => startJob(route, asExperiment(request));

/** What a request for this series needs so that a rate quoted on weekdays is not forecast for weekends. */
export function usualGrid(series) {
  const isQuotedOnWeekdays = series.kind === "exchange_rate" && lacksMostWeekends(series);
  return isQuotedOnWeekdays ? { frequency: "business_daily" } : {};
}

/** The ids that a fit, batch or hierarchy names, in byte order; none if it selects its series. */
export function namedSeries({ series = [], groups = {} }) {
  const ids = [series, ...Object.entries(groups)].flat(2);
  return [...new Set(ids)].filter(Boolean).sort();
}

/** The groups of a hierarchy that are part of no other. */
export function topGroups(groups) {
  const parts = new Set(Object.values(groups).flat());
  return Object.keys(groups).filter((group) => !parts.has(group));
}

// What a job is called, and how it stands.

import { count, when, words } from "../lib/format.js";
import { topGroups } from "../lib/requests.js";
import { pageHead } from "./layout.js";
import { badge } from "./notice.js";

export const KINDS = {
  fit: { name: "Forecast", route: "v1/fits" },
  backtest: { name: "Comparison", route: "v1/backtests" },
  analysis: { name: "Analysis", route: "v1/analyses" },
  batch: { name: "Forecasts", route: "v1/batches" },
  hierarchy: { name: "Forecasts that add up", route: "v1/hierarchies" },
};
const STATUSES = {
  queued: ["plain", "Waiting"],
  running: ["warn", "Running"],
  succeeded: ["good", "Done"],
  failed: ["bad", "Failed"],
  cancelled: ["plain", "Cancelled"],
};

const firstOf = (ids) => (ids.length > 1 ? `${ids[0]} and ${ids.length - 1} more` : ids[0]);

/** The series that a request is about, in a few words. */
export function subject({ series, groups, select }) {
  if (groups) return firstOf(topGroups(groups));
  if (series) return firstOf([series].flat());
  const conditions = Object.entries(select).filter(([, value]) => value != null);
  return conditions.length > 0 ? `series with ${conditions.map((pair) => pair.join(" ")).join(", ")}` : "all series";
}

export function jobTitle({ kind, plan, request }) {
  if (kind === "plan_run") return `Run of the plan ${plan}`;
  if (!KINDS[kind]) return words(kind);
  return `${KINDS[kind].name} ${kind === "hierarchy" ? "to" : "of"} ${subject(request)}`;
}

/** A batch or a run succeeds even if some of its series fail. */
export function statusBadge({ status, result }) {
  if (status === "succeeded" && result?.failed > 0) return badge("warn", count(result.failed, "failure"));
  return badge(...STATUSES[status]);
}

export function jobHead(job, actions) {
  const facts = [when(job.created_at), job.status === "cancelled" && statusBadge(job)];
  return pageHead(jobTitle(job), { back: ["#/jobs", "Activity"], facts, actions });
}

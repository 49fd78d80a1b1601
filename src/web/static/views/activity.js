// Every job, newest first.

import { modelName } from "../form/models.js";
import { h } from "../lib/dom.js";
import { when } from "../lib/format.js";
import { links } from "../lib/router.js";
import { pageHead } from "../parts/layout.js";
import { badge } from "../parts/notice.js";
import { listTable, text } from "../parts/table.js";

export const KINDS = {
  fit: { name: "Forecast", route: "v1/fits" },
  backtest: { name: "Comparison", route: "v1/backtests" },
  analysis: { name: "Analysis", route: "v1/analyses" },
  batch: { name: "Batch", route: "v1/batches" },
};
const STATUSES = {
  queued: ["plain", "Waiting"],
  running: ["warn", "Running"],
  succeeded: ["good", "Done"],
  failed: ["bad", "Failed"],
  cancelled: ["plain", "Cancelled"],
};

/** The series that a job is about, in a few words. */
export function subject({ request, progress }) {
  const ids = [request.series ?? []].flat();
  if (ids.length === 0) return `${progress.total} series`;
  return ids.length > 1 ? `${ids[0]} and ${ids.length - 1} more` : ids[0];
}

function models({ kind, request }) {
  if (kind === "analysis") return "";
  return (request.models ?? [request.model]).map((model) => modelName(model?.type)).join(", ");
}

export async function activityView({ signal }) {
  const columns = [
    text("Job", (job) => h("a.name", { href: links.job(job.id) }, `${KINDS[job.kind].name} of ${subject(job)}`)),
    text("Model", (job) => h("span.name", null, models(job)), { wide: true }),
    text("Started", (job) => when(job.created_at), { wide: true }),
    text("Status", (job) => badge(...STATUSES[job.status])),
  ];
  const jobs = await listTable("Jobs", columns, "v1/jobs", {}, signal);
  const empty = h("p.empty", null, "Nothing has run yet. ", h("a", { href: "#/" }, "Choose a series"), " to forecast.");
  return [pageHead("Activity"), h("section.card", null, jobs ?? empty)];
}

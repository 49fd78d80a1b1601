// Every job, newest first.

import { modelName } from "../form/models.js";
import { h } from "../lib/dom.js";
import { when } from "../lib/format.js";
import { refill, watchWork } from "../lib/live.js";
import { links } from "../lib/router.js";
import { jobTitle, statusBadge } from "../parts/job-words.js";
import { pageHead } from "../parts/layout.js";
import { listTable, text } from "../parts/table.js";

function title(job) {
  const isExperiment = job.request.publish === false;
  return [
    h("a.name", { href: links.job(job.id) }, jobTitle(job)),
    isExperiment && h("div.muted.small", null, "Experiment"),
    h("div.muted.small.narrow", null, when(job.created_at)),
  ];
}

function models({ kind, request }) {
  if (kind === "analysis") return "";
  return (request.models ?? [request.model]).map((model) => modelName(model?.type)).join(", ");
}

export async function activityView({ signal }) {
  const columns = [
    text("Job", title),
    text("Model", (job) => h("span.name", null, models(job)), { wide: true }),
    text("Started", (job) => when(job.created_at), { wide: true }),
    text("Status", statusBadge),
  ];
  const empty = h("p.empty", null, "Nothing has run yet. ", h("a", { href: "#/" }, "Choose a series"), " to forecast.");
  const onWork = await watchWork(signal);
  const jobs = h("section.card");
  const showJobs = async () => refill(jobs, (await listTable("Jobs", columns, "v1/jobs", {}, signal)) ?? empty);
  await showJobs();
  onWork(showJobs);
  return [pageHead("Activity"), jobs];
}

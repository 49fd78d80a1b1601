// A finished run of a plan: what it published, and which series another plan keeps.

import { get, nullIf, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, listing } from "../lib/format.js";
import { allPlans, rivalPlans } from "../lib/plans.js";
import { namedSeries } from "../lib/requests.js";
import { links } from "../lib/router.js";
import { jobHead } from "../parts/job-words.js";
import { notice } from "../parts/notice.js";
import { batchResult } from "./batch.js";
import { fitView } from "./fit.js";
import { hierarchyResult } from "./hierarchy.js";

function overruled({ id, series }) {
  return notice(
    "warn",
    `This did not become the latest forecast of ${listing(series)}, because the plan “${id}” comes first by name. `,
    "Delete ",
    h("a", { href: links.plan(id) }, "that plan"),
    ", or publish under its name to replace it.",
  );
}

function summary({ id, plan, status, result }, current) {
  if (status === "cancelled") {
    return notice("warn", `This run was cancelled after it had published ${count(result.succeeded, "forecast")}.`);
  }
  if (!current) return notice("plain", `Made by the plan “${plan}”, which has since been deleted.`);
  if (current.last_run?.id !== id) return notice("plain", `Made by the plan “${plan}”, which has run again since.`);
  if (result.succeeded + result.failed === 0) return notice("good", "Nothing had changed, so the forecasts stand.");
  const counts = [
    count(result.succeeded, "new forecast"),
    result.unchanged > 0 && `${result.unchanged} unchanged`,
    result.failed > 0 && `${result.failed} failed`,
  ];
  const renewal = current.on_change ? " It runs again when new data arrives." : "";
  const words = `Published as the plan “${plan}”: ${counts.filter(Boolean).join(", ")}.${renewal}`;
  return notice(result.failed > 0 ? "warn" : "good", words);
}

/** A run's request does not say whether its list of series is a batch or a panel. */
async function isBatch({ id, request }, signal) {
  if (typeof request.series === "string") return false;
  return Boolean(await get(path`v1/batches/${id}/items`, { limit: 1 }, signal).catch(nullIf("batch_not_found")));
}

export async function planRunResult(job, signal) {
  const plans = await allPlans(signal);
  const current = plans.find(({ id }) => id === job.plan);
  const winners = current ? rivalPlans(plans, job.plan, job.request).filter(({ wins }) => wins) : [];
  const lost = new Set(winners.flatMap(({ series }) => series));
  const ownsSome = lost.size === 0 || lost.size < namedSeries(job.request).length;
  const whole = h("a.button", { href: links.plan(job.plan) }, "Open the plan");
  const onward = h(
    "div.actions.spread",
    null,
    "All that the plan has published, its scenarios and its workbook:",
    whole,
  );
  const status = [ownsSome && summary(job, current), winners.map(overruled), current && notice("plain", onward)];

  if (job.result.succeeded + job.result.failed === 0) return [jobHead(job), status];
  if (job.request.groups) return hierarchyResult(job, status, signal);
  if (await isBatch(job, signal)) return batchResult(job, status, signal);
  return fitView({ id: job.id, signal, status, withCurl: false });
}

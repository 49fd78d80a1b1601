// A job: its progress while it runs, then its result or why it has none.

import { get, path, post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { fixed, sentence } from "../lib/format.js";
import { go, links } from "../lib/router.js";
import { curlCard, jobCommand, runCommand } from "../parts/curl.js";
import { KINDS, jobHead } from "../parts/job-words.js";
import { actionButton, notice, problemNotice } from "../parts/notice.js";
import { EXPERIMENT, publishOffer } from "../parts/publish.js";
import { analysisResult } from "./analysis.js";
import { backtestResult } from "./backtest.js";
import { batchResult } from "./batch.js";
import { fitView } from "./fit.js";
import { hierarchyResult } from "./hierarchy.js";
import { planRunResult } from "./plan-run.js";

const isFinished = (job) => !["queued", "running"].includes(job.status);

function progress(job, signal) {
  const address = path`v1/jobs/${job.id}`;
  const [bar, status, trouble] = [h("progress", { "aria-label": "Progress" }), h("p", { role: "status" }), h("div")];
  function report({ status: state, progress: { done, total } }) {
    // A single fit has no steps to count, so its bar only shows that work goes on.
    if (total > 1) Object.assign(bar, { max: total, value: done });
    const working = total > 1 ? `${fixed(done, 0)} of ${fixed(total, 0)} steps done` : "Working…";
    const words = state === "queued" ? "Waiting for its turn…" : working;
    if (status.textContent !== words) status.textContent = words;
  }
  async function follow() {
    while (!signal.aborted) {
      try {
        const [now] = await Promise.all([
          get(address, { wait: 0.5 }, signal),
          new Promise((wake) => setTimeout(wake, 100)),
        ]);
        if (isFinished(now) && !signal.aborted) return go(location.hash);
        report(now);
        fill(trouble);
      } catch (error) {
        fill(trouble, problemNotice(error));
        if (["job_not_found", "key_needed"].includes(error.code)) return;
        // The job outlives a restart of the server, so keep asking.
        await new Promise((wake) => setTimeout(wake, 2000));
      }
    }
  }
  report(job);
  follow();
  const cancel = actionButton("Cancel", () => post(`${address}/cancel`));
  const leave = h("span.muted", null, "You can leave this page; the result will be under Activity.");
  return [jobHead(job), h("section.card", null, status, bar, trouble, h("div.actions", null, cancel, leave))];
}

function noResult(job) {
  const form = { fit: links.forecast, backtest: links.compare }[job.kind];
  return [
    jobHead(job, form && h("a.button.primary", { href: form(job.request) }, "Change and run again")),
    job.status === "cancelled" ? notice("warn", "This job was cancelled.") : notice("bad", sentence(job.error.detail)),
  ];
}

function publishing({ kind, request }) {
  return publishOffer(request.publish === false ? EXPERIMENT : "No plan renews these forecasts.", kind, request);
}

function cancellation({ status, result, progress }) {
  const done = `${fixed(result.succeeded + result.failed, 0)} of ${fixed(progress.total, 0)} series`;
  return status === "cancelled" && notice("warn", `This job was cancelled after ${done}. The others have no forecast.`);
}

const RESULTS = {
  analysis: analysisResult,
  backtest: backtestResult,
  batch: (job, signal) => batchResult(job, [cancellation(job), publishing(job)], signal),
  hierarchy: (job, signal) => hierarchyResult(job, publishing(job), signal),
  plan_run: planRunResult,
};

const command = ({ kind, plan, request }) => (plan ? runCommand(plan) : jobCommand(KINDS[kind].route, request));

export async function jobView({ id, signal }) {
  // Most jobs end within this wait, and then no progress bar flashes by.
  const job = await get(path`v1/jobs/${id}`, { wait: 0.3 }, signal);
  if (!isFinished(job)) return progress(job, signal);
  if (job.result && job.kind === "fit") return fitView({ id, signal });
  // A batch or a run that was cancelled still has the forecasts that it had made.
  const hasResult = job.status === "succeeded" || (job.kind === "batch" && job.result) || job.result?.succeeded > 0;
  const content = hasResult ? await RESULTS[job.kind](job, signal) : noResult(job);
  return [content, curlCard(() => command(job))];
}

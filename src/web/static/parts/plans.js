// The plans, to run or delete.

import { path, send } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { when } from "../lib/format.js";
import { planRequest, runPlan } from "../lib/plans.js";
import { go, links } from "../lib/router.js";
import { statusBadge, subject } from "./job-words.js";
import { card } from "./layout.js";
import { actionButton, badge } from "./notice.js";
import { figure, listTable, text } from "./table.js";

/** Few enough to leave the series in sight. */
const FIRST_PLANS = 5;

function describe(plan) {
  const trigger = plan.on_change ? "runs when data arrives" : "runs on request";
  return h(
    "div.name",
    null,
    h("a", { href: links.plan(plan.id) }, plan.id),
    h("div.muted.small", null, `${subject(planRequest(plan))} · ${trigger}`),
  );
}

function lastRun({ pending, last_run: run }) {
  if (pending) return badge("warn", "About to run");
  if (!run) return badge("plain", "None");
  return [statusBadge(run), h("div.small", null, h("a", { href: links.job(run.id) }, when(run.created_at)))];
}

export async function deletePlan(id) {
  if (!confirm(`Delete the plan “${id}”? Its forecasts stay, and are no longer renewed.`)) return;
  await send(path`v1/plans/${id}`, { method: "DELETE" });
  go("#/", `Deleted the plan “${id}”.`);
}

function controls({ id }) {
  const run = actionButton("Run now", () => runPlan(id));
  const deletion = actionButton("Delete", () => deletePlan(id), ".danger");
  run.ariaLabel = `Run now: ${id}`;
  deletion.ariaLabel = `Delete ${id}`;
  return h("div.actions.end", null, run, deletion);
}

/** Null when there are none. */
export async function plansCard(signal) {
  const columns = [text("Plan", describe), text("Last run", lastRun), figure("Actions", controls)];
  const plans = await listTable("Plans", columns, "v1/plans", {}, signal, { first: FIRST_PLANS });
  const about = "A plan is a published request. It gives its series their latest forecasts.";
  return plans && card("Plans", { about }, h("div.plans", null, plans));
}

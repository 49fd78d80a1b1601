// After an import: the plans that forecast its series, and the new series that belong in them.

import { h } from "../lib/dom.js";
import { listing } from "../lib/format.js";
import { changePlan, isWorking, planRequest, runPlan } from "../lib/plans.js";
import { namedSeries } from "../lib/requests.js";
import { links } from "../lib/router.js";
import { actionButton, notice } from "./notice.js";

/** @typedef {{ids: string[], groups: Record<string, string[]>, nameOf: (id: string) => string}} Imported */

/**
 * The file's series that the plan lacks, and the plan's request with them.
 * @param {Api["Plan"]} plan
 * @param {Imported} imported
 * @param {Set<string>} planned The series that any plan names.
 * @returns {{added: string[], changes?: object}}
 */
function additions({ batch, hierarchy }, { ids, groups }, planned) {
  if (batch?.series) {
    const added = ids.filter((id) => !planned.has(id));
    return { added, changes: { batch: { ...batch, series: [...batch.series, ...added] } } };
  }
  if (!hierarchy) return { added: [] };
  const named = new Set(namedSeries(hierarchy));
  // A subtotal that the plan lacks may hold members that it has, and would count them twice.
  const isNewMember = (/** @type {string} */ id) => !named.has(id) && !Object.hasOwn(groups, id);
  const newIn = (/** @type {string} */ group) =>
    Object.hasOwn(groups, group) ? groups[group].filter(isNewMember) : [];
  const grown = Object.entries(hierarchy.groups).map(([group, parts]) => [group, [...parts, ...newIn(group)]]);
  const added = [...new Set(Object.keys(hierarchy.groups).flatMap(newIn))];
  return { added, changes: { hierarchy: { ...hierarchy, groups: Object.fromEntries(grown) } } };
}

/**
 * @param {Api["Plan"]} plan
 * @param {string} runBefore The id of its last run before the import.
 */
function stateNotice(plan, runBefore) {
  const name = ["The plan ", h("a", { href: links.plan(plan.id) }, plan.id)];
  if (isWorking(plan)) return notice("plain", name, " is renewing its forecasts.");
  const run = plan.last_run;
  if (run && run.id !== runBefore) {
    const isWhole = run.status === "succeeded" && !run.result?.failed;
    return notice(
      isWhole ? "good" : "bad",
      name,
      isWhole ? " has renewed its forecasts." : " could not renew them all.",
    );
  }
  if (plan.on_change) return notice("good", name, " forecasts these series, and had nothing to renew.");
  const words = h("span", null, name, " forecasts these series, and runs only on request.");
  const start = actionButton("Run the plan", () => runPlan(plan.id));
  return notice("warn", h("div.actions.spread", null, words, start));
}

/**
 * @param {Api["Plan"][]} plans
 * @param {Imported} imported
 * @param {{id: string, lastRun: string, isDue: boolean}[]} atImport How the plans stood as the file was stored.
 */
export function planOffers(plans, imported, atImport) {
  const own = new Set(imported.ids);
  /** @type {(plan: Api["Plan"]) => string[]} */
  const seriesOf = (plan) => namedSeries(planRequest(plan));
  const planned = new Set(plans.flatMap(seriesOf));
  return plans.map((plan) => {
    const then = atImport.find(({ id }) => id === plan.id);
    // Which series a plan selects is the server's to say, and it does so by making the plan due.
    if (!then || !(then.isDue || seriesOf(plan).some((id) => own.has(id)))) return null;
    const { added, changes } = additions(plan, imported, planned);
    const add = actionButton("Add to the plan", () => changePlan(plan.id, changes).then(() => runPlan(plan.id)));
    const lack = `The plan “${plan.id}” does not have ${listing(added.map(imported.nameOf))}.`;
    return [
      stateNotice(plan, then.lastRun),
      added.length > 0 && notice("warn", h("div.actions.spread", null, lack, add)),
    ];
  });
}

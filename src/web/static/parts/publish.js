// Publishing a request: saving it as a plan, and running that.

import { choice, entry } from "../form/fields.js";
import { path, put } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { listing } from "../lib/format.js";
import { allPlans, rivalPlans, runPlan, usualPlanId } from "../lib/plans.js";
import { allScenarios, scenarioName } from "../lib/scenarios.js";
import { formDialog } from "./dialog.js";
import { actionButton, notice, warningList } from "./notice.js";

/** What publishing under this id does besides the obvious. */
function consequences(plans, id, request) {
  const rivalry = ({ id, series, wins }) =>
    wins
      ? `The plan “${id}” comes first by name, and keeps the latest forecast of ${listing(series)}`
      : `This takes ${listing(series)} over from the plan “${id}”`;
  const brokenSums = ({ id, addsUp }) => addsUp && `Shared with “${id}”, the published forecasts will no longer add up`;
  const messages = [
    plans.some((plan) => plan.id === id) && `This replaces the plan “${id}”`,
    ...rivalPlans(plans, id, request).flatMap((rival) => [rivalry(rival), brokenSums(rival)]),
    request.to && `The plan reads all of the data, and does not stop at ${request.to}`,
  ];
  return warningList(messages.filter(Boolean).map((message) => ({ message })));
}

async function openDialog(kind, request) {
  const [plans, scenarios] = await Promise.all([allPlans(), allScenarios()]);
  const plan = { id: usualPlanId(request) };
  const onChange = h("input", { type: "checkbox", checked: true });
  const [under, effects] = [h("div"), h("div")];
  let hasChosen = false;
  function explain() {
    // A plan that is replaced keeps its scenario, unless the user chooses another.
    if (!hasChosen) plan.scenario = plans.find(({ id }) => id === plan.id)?.scenario ?? undefined;
    const options = [[undefined, "None: the baseline"], ...scenarios.map((one) => [one.id, scenarioName(one)])];
    const menu = choice(plan, "scenario", "Scenario to publish", options, { onchange: () => (hasChosen = true) });
    fill(under, scenarios.length > 0 && menu);
    fill(effects, plan.id && consequences(plans, plan.id, request));
  }
  async function publishNow() {
    const { publish, to, ...saved } = request;
    await put(path`v1/plans/${plan.id}`, { [kind]: saved, on_change: onChange.checked, scenario: plan.scenario });
    await runPlan(plan.id, { force: true });
  }
  const name = entry(plan, "id", "Name of the plan", {
    required: true,
    pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]{0,127}",
    hint: "Letters, digits, dots, dashes and underscores.",
  });
  name.addEventListener("input", explain);
  explain();
  const about =
    "It is saved as a plan and run on today's data. Dashboards, alerts and the track record then follow it.";
  const renewal = h("label.tick", null, onChange, "Forecast again whenever new data arrives");
  formDialog(
    "Publish this forecast",
    [h("p.muted", null, about), name, under, renewal, effects],
    "Publish",
    publishNow,
  );
}

export const EXPERIMENT = "This is an experiment: nothing is published.";

/** `kind` is fit, batch or hierarchy. */
export function publishOffer(words, kind, request) {
  const button = actionButton("Publish…", () => openDialog(kind, request), ".primary");
  return notice("plain", h("div.actions.spread", null, words, button));
}

// Publishing a request: saving it as a plan, and running that.

import { entry } from "../form/fields.js";
import { path, put } from "../lib/api.js";
import { fill, h, uniqueId } from "../lib/dom.js";
import { listing } from "../lib/format.js";
import { allPlans, rivalPlans, runPlan, usualPlanId } from "../lib/plans.js";
import { actionButton, actionForm, notice, warningList } from "./notice.js";

/** What publishing under this id does besides the obvious. */
function consequences(plans, id, request) {
  const rivalry = ({ id, series, wins }) =>
    wins
      ? `The plan “${id}” comes first by name, and keeps the latest forecast of ${listing(series)}`
      : `This takes ${listing(series)} over from the plan “${id}”`;
  const messages = [
    plans.some((plan) => plan.id === id) && `This replaces the plan “${id}”`,
    ...rivalPlans(plans, id, request).map(rivalry),
    request.to && `The plan reads all of the data, and does not stop at ${request.to}`,
  ];
  return warningList(messages.filter(Boolean).map((message) => ({ message })));
}

async function openDialog(kind, request) {
  const plans = await allPlans();
  const plan = { id: usualPlanId(request) };
  const onChange = h("input", { type: "checkbox", checked: true });
  const effects = h("div");
  const explain = () => fill(effects, plan.id && consequences(plans, plan.id, request));
  async function publishNow() {
    const { publish, to, ...saved } = request;
    await put(path`v1/plans/${plan.id}`, { [kind]: saved, on_change: onChange.checked });
    await runPlan(plan.id, { force: true });
    dialog.close();
  }
  const name = entry(plan, "id", "Name of the plan", {
    required: true,
    pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]{0,127}",
    hint: "Letters, digits, dots, dashes and underscores.",
  });
  name.addEventListener("input", explain);
  const title = h("h2", { id: uniqueId() }, "Publish this forecast");
  const about =
    "It is saved as a plan and run on today's data. Dashboards, alerts and the track record then follow it.";
  const fields = [
    title,
    h("p.muted", null, about),
    name,
    h("label.tick", null, onChange, "Forecast again whenever new data arrives"),
    explain(),
  ];
  const cancel = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const form = actionForm("Publish", publishNow, fields, { style: ".primary", beside: cancel });
  const dialog = h("dialog", { "aria-labelledby": title.id, onclose: () => dialog.remove() }, form);
  document.querySelector("main").append(dialog);
  dialog.showModal();
}

export const EXPERIMENT = "This is an experiment: nothing is published.";

/** `kind` is fit, batch or hierarchy. */
export function publishOffer(words, kind, request) {
  const button = actionButton("Publish…", () => openDialog(kind, request), ".primary");
  return notice("plain", h("div.actions.spread", null, words, button));
}

// The dialog that changes a plan.

import { h } from "../lib/dom.js";
import { changePlan, planKind, planRequest } from "../lib/plans.js";
import { formDialog } from "../parts/dialog.js";
import { entry, rowList } from "./fields.js";
import { modelFields } from "./models.js";
import { exclusionList } from "./regressors.js";
import { seriesEntry } from "./series-entry.js";

/**
 * Rows for a list of ids, which `owner[name]` is kept equal to.
 * @param {Record<string, any>} owner
 * @param {string} name
 * @param {string} title
 * @returns {HTMLElement}
 */
function seriesList(owner, name, title) {
  /** @type {{rows?: {series?: string}[]}} */
  const state = { rows: owner[name].map((/** @type {string} */ series) => ({ series })) };
  const list = rowList(state, "rows", {
    title,
    additions: { Series: {} },
    row: (/** @type {object} */ row) => seriesEntry(row, "Series", { required: true }),
  });
  const write = () => (owner[name] = (state.rows ?? []).map(({ series }) => series));
  for (const type of ["input", "change"]) list.addEventListener(type, write);
  return list;
}

/**
 * Fields that the dialog has no control for stay as they are.
 * @param {Api["Plan"]} plan
 * @param {() => Promise<unknown>} onSaved
 */
export function openPlanForm(plan, onSaved) {
  const request = structuredClone(planRequest(plan));
  const model = { type: "auto", ...request.model };
  const untouched = JSON.stringify(model);
  const onChange = h("input", { type: "checkbox", checked: plan.on_change });
  async function save() {
    if (JSON.stringify(model) !== untouched) request.model = model;
    await changePlan(plan.id, { [planKind(plan)]: request, on_change: onChange.checked });
    await onSaved();
  }
  const lists = request.groups
    ? Object.keys(request.groups).map((group) => seriesList(request.groups, group, `Parts of ${group}`))
    : Array.isArray(request.series) && seriesList(request, "series", "Series");
  const fields = [
    h("label.tick", null, onChange, "Forecast again whenever new data arrives"),
    entry(request, "horizon", "Periods ahead", { kind: "number", placeholder: "The usual" }),
    modelFields(model),
    exclusionList(request, "2020-03"),
    lists && h("details", null, h("summary", null, "Its series"), lists),
  ];
  formDialog("Edit the plan", fields, "Save and run", save);
}

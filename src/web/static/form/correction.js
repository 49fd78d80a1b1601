// The dialog that corrects, adds or clears one value of a series.

import { readAmount } from "../lib/amounts.js";
import { get, path, post } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { exact, sentence, seriesName } from "../lib/format.js";
import { go } from "../lib/router.js";
import { formDialog } from "../parts/dialog.js";
import { entry } from "./fields.js";

/**
 * The median, and not the value that is being corrected, which may be the one that is a thousand times off.
 * @param {Api["Observation"][]} observations
 */
function usualSize(observations) {
  const sizes = observations.map(({ value }) => Math.abs(value ?? 0)).filter(Boolean);
  return sizes.sort((a, b) => a - b)[Math.floor(sizes.length / 2)];
}

/**
 * @param {string} id
 * @param {string} [period]
 */
export async function openCorrection(id, period) {
  const address = path`v1/series/${id}`;
  /** @type {Api["Series"]} */
  const series = await get(address);
  const usual = usualSize(series.observations);
  const storedAt = (/** @type {string | undefined} */ at) =>
    series.observations.find((one) => one.period === at)?.value;
  const stored = storedAt(period);
  /** @type {{period?: string, value?: string}} */
  const draft = { period, value: stored == null ? undefined : exact(stored) };
  const valueOf = () => (draft.value === undefined ? null : readAmount(draft.value, "The value", usual));
  const summary = h("p.summary", { role: "status" });

  function effect() {
    const [before, after] = [storedAt(draft.period), valueOf()];
    const was = before == null ? "" : ` It was ${exact(before)}.`;
    return `${draft.period} ${after == null ? "is left without a value" : `becomes ${exact(after)}`}.${was}`;
  }
  function explain() {
    try {
      fill(summary, draft.period && effect());
    } catch {
      // The value is still being typed. Saving says what is wrong with it.
      fill(summary);
    }
  }
  async function save() {
    /** @type {Api["WrittenSeries"]} */
    const { warnings } = await post(`${address}/observations`, {
      observations: [{ period: draft.period, value: valueOf() }],
    });
    go(location.hash, [`Saved: ${effect()}`, ...warnings.map(({ message }) => sentence(message))].join(" "));
  }
  const fields = [
    entry(draft, "period", "Period", { required: true, placeholder: `e.g. ${series.end}` }),
    entry(draft, "value", "Value", { hint: "Leave it blank to clear the value.", autofocus: Boolean(period) }),
    summary,
  ];
  formDialog(`Correct a value of ${seriesName(series)}`, fields, "Save the value", save).addEventListener(
    "input",
    explain,
  );
}

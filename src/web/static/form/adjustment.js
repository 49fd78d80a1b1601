// The dialog that adds an adjustment to a scenario.

import { readAmount, readPercent } from "../lib/amounts.js";
import { get } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { listing } from "../lib/format.js";
import { addAdjustment, adjustmentWords, createScenario, scenarioName } from "../lib/scenarios.js";
import { formDialog } from "../parts/dialog.js";
import { notice } from "../parts/notice.js";
import { choice, entry } from "./fields.js";

/** @typedef {import("../lib/scenarios.js").Effect} Effect */
/** @typedef {import("../parts/scenarios.js").Subject} Subject */
/**
 * @typedef {object} Draft What the controls hold.
 * @property {string} [scenario] Absent for a new one.
 * @property {string} [name]
 * @property {string} series
 * @property {Effect} effect
 * @property {string} [amount]
 * @property {string} [from]
 * @property {string} [to]
 * @property {number} [ramp]
 * @property {string} [note]
 */

/** @type {Record<Effect, {label: string, hint: string, isPercent?: boolean, ramps?: boolean}>} */
const EFFECTS = {
  add: { label: "Add or take away an amount", hint: "In each period: 8,000 or −500.", ramps: true },
  percent: { label: "Raise or lower by a percentage", hint: "10% or −5%.", isPercent: true, ramps: true },
  growth_percent: { label: "State the growth on a year earlier", hint: "5% a year, say.", isPercent: true },
  set: { label: "Set each period's figure", hint: "The range around it stays." },
  total: { label: "Set the stretch's total", hint: "Actuals included. Of a rate, it is the average." },
  quantile: { label: "Take a low or high case", hint: "10% is a low case, and 90% a high one.", isPercent: true },
  cap: { label: "Cap it at a capacity", hint: "No period and no range may pass it." },
};

/**
 * @param {Draft} draft
 * @param {number | undefined} usual A figure of the series, which settles what `8.000` means.
 * @returns {Api["Adjustment"]}
 */
function adjustmentOf({ series, effect, amount, from, to, ramp, note }, usual) {
  const { isPercent, ramps } = EFFECTS[effect];
  const value = isPercent ? readPercent(amount, "The amount") : readAmount(amount, "The amount", usual);
  if (effect === "quantile" && !(value >= 1 && value <= 99)) throw new Error("A case lies between 1% and 99%.");
  const sent = effect === "quantile" ? value / 100 : value;
  return { series, from, to, [effect]: sent, ramp: ramps ? ramp : undefined, note };
}

/**
 * @param {Subject} subject
 * @param {string} series
 * @returns {Promise<Api["Components"] | undefined>} Nothing for a series that has no forecast.
 */
async function firstPeriod(subject, series) {
  const answer = await get(`${subject.addressOf(series)}/components`, { series }).catch(() => null);
  return answer?.items[0];
}

/**
 * @param {Subject} subject
 * @param {Api["Scenario"][]} scenarios
 * @param {{scenario?: string, series: string}} chosen What the dialog starts with.
 * @param {(saved: Api["Scenario"]) => unknown} onSaved
 */
export async function openAdjustment(subject, scenarios, chosen, onSaved) {
  let first = await firstPeriod(subject, chosen.series);
  /** @type {Draft} */
  const draft = { ...chosen, effect: "add", from: first?.period };
  const [summary, reach] = [h("p.summary", { role: "status" }), h("div")];
  const name = entry(draft, "name", "Name of the scenario", { required: true, placeholder: "e.g. Official 2027" });
  const amount = entry(draft, "amount", "Amount", { required: true, hint: EFFECTS.add.hint });
  const ramp = entry(draft, "ramp", "Periods to build up", { kind: "number", placeholder: "At once" });

  function explain() {
    name.hidden = name.querySelector("input").disabled = draft.scenario !== undefined;
    ramp.hidden = !EFFECTS[draft.effect].ramps;
    amount.querySelector(".hint").textContent = EFFECTS[draft.effect].hint;
    const plans = scenarios.find(({ id }) => id === draft.scenario)?.plans ?? [];
    fill(
      reach,
      plans.length > 0 && notice("warn", `This changes what is published by ${listing(plans.map((id) => `“${id}”`))}.`),
    );
    try {
      fill(summary, `${subject.nameOf(draft.series)}: ${adjustmentWords(adjustmentOf(draft, first?.point))}.`);
    } catch {
      // The amount is still being typed. Saving says what is wrong with it.
      fill(summary);
    }
  }
  async function changeSeries() {
    first = await firstPeriod(subject, draft.series);
    explain();
  }
  async function save() {
    await changeSeries();
    const adjustment = adjustmentOf(draft, first?.point);
    const { scenario, name = "" } = draft;
    await onSaved(await (scenario ? addAdjustment(scenario, adjustment) : createScenario(name, adjustment)));
  }

  const saved = scenarios.map((scenario) => [scenario.id, scenarioName(scenario)]);
  const series = subject.series.map((id) => [id, subject.nameOf(id)]);
  const effects = Object.entries(EFFECTS).map(([effect, { label }]) => [effect, label]);
  const fields = [
    saved.length > 0 && choice(draft, "scenario", "Add it to", [...saved, [undefined, "A new scenario"]]),
    name,
    series.length > 1 && choice(draft, "series", "Series to adjust", series, { onchange: changeSeries }),
    choice(draft, "effect", "What changes", effects),
    h("div.pair", null, amount, ramp),
    h(
      "div.pair",
      null,
      entry(draft, "from", "From", { placeholder: "The next period", hint: "A period, or a whole year." }),
      entry(draft, "to", "To", { placeholder: "No end" }),
    ),
    entry(draft, "note", "Note", { placeholder: "Why: a new route, say", spellcheck: "true" }),
    summary,
    reach,
  ];
  explain();
  const dialog = formDialog("Add an adjustment", fields, "Save", save);
  for (const type of ["input", "change"]) dialog.addEventListener(type, explain);
}

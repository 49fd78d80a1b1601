// Saved scenarios, and their adjustments in plain words.

import { allItems, get, path, put } from "./api.js";
import { exact } from "./format.js";

/** The server's id for the forecast without adjustments. */
export const BASELINE = "none";
/** An id may have 128 characters; this leaves room for a number after it. */
const LONGEST_STEM = 100;

/** @typedef {"add" | "percent" | "growth_percent" | "set" | "total" | "quantile" | "cap"} Effect */

/** @type {(amount: number) => string} */
const upOrDown = (amount) => `${amount < 0 ? "Down" : "Up"} by ${exact(Math.abs(amount))}`;

/** @type {Record<Effect, (amount: number) => string>} */
const EFFECT_WORDS = {
  add: (amount) => `${upOrDown(amount)} in each period`,
  percent: (amount) => `${upOrDown(amount)}%`,
  growth_percent: (amount) => `${exact(Math.abs(amount))}% ${amount < 0 ? "below" : "above"} a year earlier`,
  set: (amount) => `Set to ${exact(amount)} in each period`,
  total: (amount) => `Comes to ${exact(amount)} overall`,
  quantile: (amount) => `The case that ${exact(100 * amount)}% of outcomes fall below`,
  cap: (amount) => `At most ${exact(amount)} in each period`,
};

/** @param {Api["Adjustment"]} adjustment */
function stretchWords({ from, to }) {
  if (from && to) return from === to ? `in ${from}` : `from ${from} to ${to}`;
  if (from) return `from ${from} on`;
  return to ? `up to ${to}` : "with no end";
}

/**
 * "Up by 8,000 in each period, from 2027-06 on, reached in 3 steps".
 * @param {Api["Adjustment"]} adjustment
 */
export function adjustmentWords(adjustment) {
  const effects = /** @type {Effect[]} */ (Object.keys(EFFECT_WORDS)).flatMap((effect) => {
    const amount = adjustment[effect];
    return amount == null ? [] : EFFECT_WORDS[effect](amount);
  });
  const ramp = adjustment.ramp && adjustment.ramp > 1 ? [`reached in ${adjustment.ramp} steps`] : [];
  return [...effects, stretchWords(adjustment), ...ramp].join(", ");
}

/** @type {(scenario: Api["Scenario"]) => string} */
export const scenarioName = ({ id, name }) => name?.trim() || id;

/** @type {(signal?: AbortSignal) => Promise<Api["Scenario"][]>} */
export const allScenarios = (signal) => allItems("v1/scenarios", {}, signal);

/**
 * Saves a new scenario under an id that is made from its name and is not taken.
 * @param {string} name
 * @param {Api["Adjustment"]} adjustment
 * @returns {Promise<Api["Scenario"]>}
 */
export async function createScenario(name, adjustment) {
  const saved = await allScenarios();
  if (saved.some((scenario) => scenarioName(scenario) === name)) {
    throw new Error(`There is a scenario “${name}” already. Choose it, or give this one another name.`);
  }
  const taken = new Set([BASELINE, ...saved.map(({ id }) => id)]);
  const words = name.toLowerCase().match(/[a-z0-9]+/g) ?? ["scenario"];
  const stem = words.join("-").slice(0, LONGEST_STEM);
  let id = stem;
  for (let number = 2; taken.has(id); number++) id = `${stem}-${number}`;
  return put(path`v1/scenarios/${id}`, { name, adjustments: [adjustment] });
}

/**
 * Changes the adjustments as they are saved now, which another tab may have added to.
 * @param {string} id
 * @param {(adjustments: Api["Adjustment"][]) => Api["Adjustment"][]} change
 * @returns {Promise<Api["Scenario"]>}
 */
async function changeScenario(id, change) {
  const address = path`v1/scenarios/${id}`;
  /** @type {Api["Scenario"]} */
  const { name, adjustments } = await get(address);
  return put(address, { name, adjustments: change(adjustments) });
}

/** @type {(id: string, adjustment: Api["Adjustment"]) => Promise<Api["Scenario"]>} */
export const addAdjustment = (id, adjustment) => changeScenario(id, (saved) => [...saved, adjustment]);

/**
 * @param {string} id
 * @param {Api["Adjustment"]} adjustment
 */
export function removeAdjustment(id, adjustment) {
  return changeScenario(id, (saved) => {
    const place = saved.findIndex((other) => JSON.stringify(other) === JSON.stringify(adjustment));
    return saved.filter((_, index) => index !== place);
  });
}

// A forecast's scenarios: the adjustments of one, its chart against the baseline, and the years of all.

import { openAdjustment } from "../form/adjustment.js";
import { choice } from "../form/fields.js";
import { path, send } from "../lib/api.js";
import { h, latestOnly } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { refill } from "../lib/live.js";
import { adjustmentWords, allScenarios, removeAdjustment, scenarioName } from "../lib/scenarios.js";
import { scenarioChart } from "./fit-chart.js";
import { card, deferred } from "./layout.js";
import { actionButton, problemNotice } from "./notice.js";
import { scenarioYears } from "./scenario-years.js";
import { figure, table, text } from "./table.js";

/**
 * @typedef {object} Subject The forecast that scenarios are tried on.
 * @property {string[]} series Those that may be adjusted, the first of which is shown at first.
 * @property {(series: string) => string} addressOf Where a series' `totals` and `chart.svg` stand.
 * @property {(series: string) => string} nameOf
 * @property {number} horizon
 */
/**
 * @typedef {object} Options
 * @property {string | null} [scenario] The one to show at first.
 * @property {string} [series] With it, the page has chosen the series, and the card offers no menu.
 * @property {(scenario: Api["Scenario"] | undefined) => unknown} [publishing] What stands below its adjustments.
 */

/** With the baseline, as many columns as a page has room for. */
const MOST_COMPARED = 5;
const FIRST_ADJUSTMENTS = 10;
const ABOUT =
  "Add what you know and the history does not: a new route, a visa rule, a capacity, or a low and a high case.";

/**
 * @param {Api["Scenario"]} scenario
 * @param {Subject} subject
 * @param {() => Promise<void>} redraw
 */
function adjustmentsTable({ id, adjustments, plans }, subject, redraw) {
  /** @param {Api["Adjustment"]} adjustment */
  function describe(adjustment) {
    const note = adjustment.note && h("div.muted", null, adjustment.note);
    const series = h("strong", null, subject.nameOf(adjustment.series));
    return h("div.name", null, series, `: ${adjustmentWords(adjustment)}`, note);
  }
  /** @param {Api["Adjustment"]} adjustment */
  function removal(adjustment) {
    const words = `${subject.nameOf(adjustment.series)}: ${adjustmentWords(adjustment)}`;
    async function remove() {
      if (plans.length > 0 && !confirm(`Remove “${words}”? This scenario is published.`)) return;
      await removeAdjustment(id, adjustment);
      await redraw();
    }
    const button = actionButton("Remove", remove, ".danger");
    button.ariaLabel = `Remove ${words}`;
    return h("div.actions.end", null, button);
  }
  if (adjustments.length === 0) return h("p.muted", null, "This scenario has no adjustments.");
  const columns = [text("Adjustments, in order", describe), figure("Action", removal)];
  return table("Adjustments", columns, adjustments, FIRST_ADJUSTMENTS);
}

/**
 * @param {Api["Scenario"]} scenario
 * @param {() => Promise<void>} redraw
 */
function deletion(scenario, redraw) {
  async function remove() {
    const size = count(scenario.adjustments.length, "adjustment");
    if (!confirm(`Delete the scenario “${scenarioName(scenario)}” and its ${size}?`)) return;
    await send(path`v1/scenarios/${scenario.id}`, { method: "DELETE" });
    await redraw();
  }
  return scenario.plans.length === 0 && h("div.actions", null, actionButton("Delete this scenario", remove, ".danger"));
}

/**
 * It sends the event `scenariochange` when it has changed one.
 * @param {Subject} subject
 * @param {Options} options
 * @param {AbortSignal} signal
 * @returns {HTMLElement & {redraw: (series?: string) => Promise<void>}}
 */
export function scenariosSection(subject, options, signal) {
  /** @type {{scenario?: string, series: string}} */
  const chosen = { scenario: options.scenario ?? undefined, series: options.series ?? subject.series[0] };
  const own = new Set(subject.series);
  const nextSignal = latestOnly();
  const [menus, body, chart] = [h("div.fields"), h("div.stack"), h("div")];
  /** @type {Api["Scenario"][]} */
  let scenarios = [];

  /** @type {(scenario: Api["Scenario"]) => boolean} */
  const isRelevant = ({ id, adjustments }) =>
    id === chosen.scenario || id === options.scenario || adjustments.some(({ series }) => own.has(series));

  function showMenus() {
    const named = scenarios.map((scenario) => [scenario.id, scenarioName(scenario)]);
    const series = subject.series.map((id) => [id, subject.nameOf(id)]);
    const offersSeries = !options.series && series.length > 1;
    refill(
      menus,
      chosen.scenario && [
        choice(chosen, "scenario", "Scenario", named, { onchange: showChosen }),
        offersSeries && choice(chosen, "series", "Series shown", series, { onchange: showChosen }),
      ],
    );
  }
  function showChosen() {
    const latest = AbortSignal.any([signal, nextSignal()]);
    const scenario = scenarios.find(({ id }) => id === chosen.scenario);
    if (!scenario) {
      refill(body, options.publishing?.(undefined));
      return refill(chart);
    }
    const { series } = chosen;
    const address = subject.addressOf(series);
    const others = scenarios.filter((other) => other !== scenario && isRelevant(other));
    const shown = [scenario, ...others].slice(0, MOST_COMPARED);
    const compared = scenarios.filter((other) => shown.includes(other));
    const leftOut = others.length + 1 - shown.length;
    refill(
      body,
      adjustmentsTable(scenario, subject, changed),
      options.publishing?.(scenario),
      h("h3", null, `${subject.nameOf(series)} by year`),
      deferred("Adding up the years…", scenarioYears(address, series, compared, latest)),
      leftOut > 0 && h("p.muted", null, `Choose a scenario above to see any of the other ${leftOut}.`),
      deletion(scenario, redraw),
    );
    const drawn = { series, scenario: scenario.id, title: scenarioName(scenario), horizon: subject.horizon };
    refill(chart, scenarioChart(address, drawn, latest));
  }
  /** @param {string} [series] */
  async function redraw(series = chosen.series) {
    chosen.series = series;
    scenarios = await allScenarios(signal);
    if (!scenarios.some(({ id }) => id === chosen.scenario)) chosen.scenario = scenarios.find(isRelevant)?.id;
    showMenus();
    showChosen();
  }
  /** @param {Api["Scenario"]} saved */
  function onSaved(saved) {
    chosen.scenario = saved.id;
    return changed();
  }
  function changed() {
    section.dispatchEvent(new Event("scenariochange", { bubbles: true }));
    return redraw();
  }

  const add = actionButton("Add an adjustment", async () =>
    openAdjustment(subject, await allScenarios(signal), chosen, onSaved),
  );
  redraw().catch((error) => refill(body, problemNotice(error)));
  const section = h("div.stack", null, card("Scenarios", { about: ABOUT, actions: add }, menus, body), chart);
  return Object.assign(section, { redraw });
}

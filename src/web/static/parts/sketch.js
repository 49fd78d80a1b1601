// Lines of values that the server has no chart for: a series without a fit, and a what-if.

import { h, svg } from "../lib/dom.js";
import { exact, number } from "../lib/format.js";
import { dayOf } from "../lib/periods.js";

/** The most days between two values that still counts as no gap. */
const LONGEST_STEP = { yearly: 366, quarterly: 92, monthly: 31, weekly: 7, business_daily: 6, daily: 6 };

function extremes(observations) {
  const pick = (choose) => observations.reduce((kept, { value }) => choose(kept, value), observations[0].value);
  return [pick(Math.min), pick(Math.max)];
}

/** A drawing is a square of this side, which the stylesheet stretches. */
const SIDE = 1000;
const share = (part, whole) => (whole > 0 ? (SIDE * part) / whole : SIDE / 2).toFixed(1);

function canvas(label, ...lines) {
  const frame = { class: "sparkline", viewBox: `0 0 ${SIDE} ${SIDE}`, preserveAspectRatio: "none" };
  return svg("svg", { ...frame, role: "img", "aria-label": label }, lines);
}

export function sparkline({ observations, frequency }) {
  const [low, high] = extremes(observations);
  const days = observations.map(({ period }) => dayOf(period));
  const steps = observations.map(({ value }, index) => {
    const point = `${share(days[index] - days[0], days.at(-1) - days[0])} ${share(high - value, high - low)}`;
    // A run starts with a dot, so that a value between two gaps can be seen.
    return days[index] - days[index - 1] <= LONGEST_STEP[frequency] ? `L${point}` : `M${point}h0`;
  });
  return canvas(`Values from ${exact(low)} to ${exact(high)}`, svg("path", { d: steps.join("") }));
}

function withAxes(drawing, [low, high], periods) {
  const labels = (style, texts) =>
    h(
      `div.${style}`,
      null,
      texts.map((label) => h("span", null, label)),
    );
  const levels = low === high ? ["\u00a0", number(low), "\u00a0"] : [high, (low + high) / 2, low].map(number);
  return h("div.sketch", null, labels("levels", levels), drawing, labels("periods", periods));
}

export const sketch = (series) =>
  withAxes(sparkline(series), extremes(series.observations), [series.start, series.end]);

/** A what-if's points over its baseline. */
export function comparisonSketch(rows) {
  const [low, high] = extremes(rows.flatMap((row) => [{ value: row.point }, { value: row.baseline }]));
  function line(field) {
    const points = rows.map((row, step) => `${share(step, rows.length - 1)} ${share(high - row[field], high - low)}`);
    return svg("path", { class: field, d: `M${points.join("L")}` });
  }
  const drawing = canvas("The what-if against the baseline", line("baseline"), line("point"));
  const legend = h("p.legend", null, h("span.point", null, "What-if"), h("span.baseline", null, "Baseline"));
  return h("div", null, legend, withAxes(drawing, [low, high], [rows[0].period, rows.at(-1).period]));
}

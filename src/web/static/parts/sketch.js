// A line of a series' values, for data that has no fit to chart yet.

import { h, svg } from "../lib/dom.js";
import { exact, number } from "../lib/format.js";

const DAY = 86_400_000;
/** The most days between two values that still counts as no gap. */
const LONGEST_STEP = { yearly: 366, quarterly: 92, monthly: 31, weekly: 7, business_daily: 6, daily: 6 };

const dayOf = (period) =>
  Date.parse(period.replace(/Q(\d)/, (_, quarter) => String(3 * quarter - 2).padStart(2, "0"))) / DAY;

function extremes(observations) {
  const pick = (choose) => observations.reduce((kept, { value }) => choose(kept, value), observations[0].value);
  return [pick(Math.min), pick(Math.max)];
}

export function sparkline({ observations, frequency }) {
  const [low, high] = extremes(observations);
  const days = observations.map(({ period }) => dayOf(period));
  const share = (part, whole) => (whole > 0 ? (1000 * part) / whole : 500).toFixed(1);
  const steps = observations.map(({ value }, index) => {
    const point = `${share(days[index] - days[0], days.at(-1) - days[0])} ${share(high - value, high - low)}`;
    // A run starts with a dot, so that a value between two gaps can be seen.
    return days[index] - days[index - 1] <= LONGEST_STEP[frequency] ? `L${point}` : `M${point}h0`;
  });
  const label = `Values from ${exact(low)} to ${exact(high)}`;
  const frame = {
    class: "sparkline",
    viewBox: "0 0 1000 1000",
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": label,
  };
  return svg("svg", frame, svg("path", { d: steps.join("") }));
}

export function sketch(series) {
  const [low, high] = extremes(series.observations);
  const labels = (style, texts) =>
    h(
      `div.${style}`,
      null,
      texts.map((label) => h("span", null, label)),
    );
  const levels = low === high ? ["\u00a0", number(low), "\u00a0"] : [high, (low + high) / 2, low].map(number);
  return h(
    "div.sketch",
    null,
    labels("levels", levels),
    sparkline(series),
    labels("periods", [series.start, series.end]),
  );
}

// The chance of reaching a target.

import { choice, entry } from "../form/fields.js";
import { readAmount } from "../lib/amounts.js";
import { fill, h } from "../lib/dom.js";
import { exact, percent } from "../lib/format.js";
import { yearOf } from "../lib/periods.js";
import { actionForm } from "./notice.js";

/** What a target may be set for, in a series that is not summed. */
const MEASURES = [
  ["mean", "Average"],
  ["last", "Year's end"],
  ["max", "Any time"],
];

/** The chance is counted over simulated paths, which cannot show that anything is certain. */
function chance(probability) {
  if (probability == null) return "unknown";
  if (probability < 1) return "under 1%";
  return probability > 99 ? "over 99%" : percent(probability, 0);
}

/** `years` are one series' totals, and `fetchTotals` gets them again with more parameters. */
export function targetBox(years, fetchTotals) {
  const [{ series, aggregate, point }] = years;
  const asked = { aggregate };
  const answer = h("p.chance", { role: "status" });
  async function ask() {
    fill(answer);
    const target = readAmount(asked.target, "The target", point);
    const { items } = await fetchTotals({ target, aggregate: asked.aggregate });
    const line = (row) => [h("strong", null, chance(row.probability_above)), ` in ${yearOf(row.to)}`];
    const lines = items.filter((row) => row.series === series).map(line);
    const joined = lines.map((words, index) => [index > 0 && ", ", words]);
    fill(answer, `Chance of ${exact(target)} or more: `, joined);
  }
  const placeholder = point ? `e.g. ${exact(Number(point.toPrecision(2)))}` : null;
  const fields = [
    entry(asked, "target", "Target", { placeholder, inputmode: "decimal" }),
    MEASURES.some(([name]) => name === aggregate) && choice(asked, "aggregate", "Measured at", MEASURES),
  ];
  return h("div.target", null, actionForm("Get the chance", ask, fields), answer);
}

// The chance of reaching a target, and of staying under it.

import { choice, entry } from "../form/fields.js";
import { readAmount } from "../lib/amounts.js";
import { fill, h, latestOnly } from "../lib/dom.js";
import { exact, percent } from "../lib/format.js";
import { yearOf } from "../lib/periods.js";
import { actionForm } from "./notice.js";

/** What a target may be set for, in a series that is not summed. */
const MEASURES = [
  ["mean", "Average"],
  ["last", "Year's end"],
  ["max", "Any time"],
];
const MEASURED = { sum: "a total of", mean: "an average of", last: "ending the year at", max: "touching" };

/** A level is touched from below by the peak, and from above by the low. */
const SIDES = [
  { words: "or more", field: "probability_above", extreme: "max", holds: (value, target) => value >= target },
  { words: "or less", field: "probability_below", extreme: "min", holds: (value, target) => value <= target },
];

/** The chance is counted over simulated paths, which cannot show that anything is certain. */
function chance(probability) {
  if (probability == null) return "unknown";
  if (probability < 1) return "under 1%";
  return probability > 99 ? "over 99%" : percent(probability, 0);
}

function chances(side, measure, target, rows) {
  const inYear = (row, index) => [
    index > 0 && ", ",
    h("strong", null, chance(row[side.field])),
    ` in ${row.isRest ? "the rest of " : ""}${yearOf(row.to)}`,
  ];
  return h("p", null, `Chance of ${MEASURED[measure] ?? ""} ${exact(target)} ${side.words}: `, rows.map(inYear), ".");
}

const reached = (row, what) =>
  h("p.muted", null, `That was already reached in ${yearOf(row.to)}: the ${what} so far is ${exact(row.observed)}.`);

/** What has happened is no chance, so the first year counts from the forecast's start. */
async function touching(side, target, totals) {
  const query = { target, aggregate: side.extreme };
  const [first, ...later] = await totals.years(query);
  const hasBegun = first.observed_periods > 0;
  const rest = hasBegun ? { ...(await totals.stretch({ ...query, to: first.to })), isRest: true } : first;
  const wasReached = hasBegun && first.observed != null && side.holds(first.observed, target);
  return [
    chances(side, "max", target, [rest, ...later]),
    wasReached && reached(first, side.extreme === "max" ? "peak" : "low"),
  ];
}

async function answerTo(target, aggregate, totals) {
  if (aggregate === "max") return Promise.all(SIDES.map((side) => touching(side, target, totals)));
  const rows = await totals.years({ target, aggregate });
  const [above, below] = SIDES.map((side) => chances(side, aggregate, target, rows));
  const wasReached = aggregate === "sum" && rows[0].observed_periods > 0 && rows[0].observed >= target;
  return [above, wasReached && reached(rows[0], "total"), below];
}

/** `years` are one series' totals. `totals` gets them again with more parameters, as `years` or as one `stretch`. */
export function targetBox(years, totals) {
  const [{ aggregate, point }] = years;
  const asked = { aggregate };
  const answer = h("div.chance", { role: "status" });
  const nextSignal = latestOnly();
  /** An answer does not outlast its question. */
  function forget() {
    fill(answer);
    return nextSignal();
  }
  async function ask() {
    const latest = forget();
    const lines = await answerTo(readAmount(asked.target, "The target", point), asked.aggregate, totals);
    if (!latest.aborted) fill(answer, lines);
  }
  const placeholder = point ? `e.g. ${exact(Number(point.toPrecision(2)))}` : null;
  const fields = [
    entry(asked, "target", "Target", { placeholder, inputmode: "decimal" }),
    MEASURES.some(([name]) => name === aggregate) && choice(asked, "aggregate", "Measured at", MEASURES),
  ];
  return h("div", { oninput: forget }, actionForm("Get the chance", ask, fields), answer);
}

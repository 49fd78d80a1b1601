// This year's and next year's total, with their ranges and the change on the year before.

import { entry } from "../form/fields.js";
import { get } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { change, count, percent, quotedDigits, sameDigits } from "../lib/format.js";
import { countingPeople } from "../lib/people.js";
import { yearOf } from "../lib/periods.js";
import { card, deferred } from "./layout.js";
import { actionForm, warningList } from "./notice.js";
import { figure, table, text } from "./table.js";
import { targetBox } from "./target.js";

const AGGREGATES = { sum: "total", mean: "average", last: "last value", max: "peak", min: "low" };
/** A sum counts people, so it needs decimals only where they are counted in thousands or millions. */
const SUM_DIGITS = 3;

const yearsOf = ({ items }) => [...new Set(items.map((row) => yearOf(row.to)))].sort();

/** Marks as `isWhole` the sums of people that are small enough to get decimals otherwise. */
async function markPeople(totals, signal) {
  const isSmall = (row) => row.aggregate === "sum" && row.point < 10 ** (SUM_DIGITS - 1);
  const whole = await countingPeople([...new Set(totals.items.filter(isSmall).map((row) => row.series))], signal);
  return { ...totals, items: totals.items.map((row) => ({ ...row, isWhole: whole.has(row.series) })) };
}

/** The totals at `address` for the years of a report. A forecast of days or weeks gets a second year here. */
export async function yearlyTotals(address, query, signal) {
  const totals = await get(address, { by: "outlook", ...query }, signal);
  const years = yearsOf(totals);
  if (years.length !== 1) return markPeople(totals, signal);
  const next = Number(years[0]) + 1;
  const later = await get(address, { ...query, from: `${next}-01-01`, to: `${next}-12-31` }, signal).catch((error) => {
    if (error.name === "AbortError") throw error;
    return { items: [], warnings: [{ message: `There is no figure for ${next}: ${error.message}` }] };
  });
  const both = { items: [...totals.items, ...later.items], warnings: [...totals.warnings, ...later.warnings] };
  return markPeople(both, signal);
}

/** Those of the year in which the forecast starts and of the next. */
export async function twoYears(address, query, signal) {
  const totals = await yearlyTotals(address, query, signal);
  const wanted = yearsOf(totals).slice(0, 2);
  return { ...totals, items: totals.items.filter((row) => wanted.includes(yearOf(row.to))) };
}

export const yearTitle = (row) => `${yearOf(row.to)} ${AGGREGATES[row.aggregate]}`;

export function formatOf({ aggregate, point, intervals, isWhole }) {
  const values = [point, intervals[0]?.upper];
  return aggregate === "sum" && !isWhole ? sameDigits(values, SUM_DIGITS) : quotedDigits(values, isWhole);
}

export function rangeOf(row) {
  const [range] = row.intervals;
  const format = formatOf(row);
  return range && `${range.level}% range: ${format(range.lower)} to ${format(range.upper)}`;
}

function yearTile(row, base) {
  const year = yearOf(row.to);
  const notes = [
    row.point == null && "An actual of this year is missing",
    base && (row.percent_of_base == null ? `No figure for ${base}` : `${percent(row.percent_of_base)} of ${base}`),
    rangeOf(row),
    row.scenario && row.baseline !== row.point && `Without “${row.scenario}”: ${formatOf(row)(row.baseline)}`,
    row.observed_periods > 0 && `Includes ${count(row.observed_periods, "actual")}`,
  ];
  const growth = row.change_percent != null && h("dd.growth", null, `${change(row.change_percent)} on ${year - 1}`);
  return h(
    "div",
    null,
    h("dt", null, yearTitle(row)),
    h("dd.figure", null, formatOf(row)(row.point)),
    growth,
    notes.filter(Boolean).map((note) => h("dd.muted", null, note)),
  );
}

function yearCell(total, heading) {
  if (total?.point == null) return "–";
  const year = yearOf(total.to);
  const notes = [
    total.aggregate !== "sum" && AGGREGATES[total.aggregate],
    year !== heading && `in ${year}`,
    total.change_percent != null && change(total.change_percent),
  ];
  return [
    h("strong", null, formatOf(total)(total.point)),
    h("span.muted.small", null, " ", notes.filter(Boolean).join(", ")),
    h("div.muted.small.wide", null, rangeOf(total)),
  ];
}

/** For a table whose rows each have two `totals`. The first row's years head the columns; other years are named. */
export function yearColumns(rows) {
  const first = rows.find(({ totals }) => totals.length > 0)?.totals ?? [];
  const years = first.map((total) => yearOf(total.to));
  return years.map((year, place) => figure(year, (row) => yearCell(row.totals[place], year)));
}

export const YEAR_COLUMNS_ABOUT = "Each year counts its actuals so far, and has its change on the year before.";

/** Other ways to count the years. `recount` takes the parameters that they add. */
function countingOptions(recount) {
  const asked = {};
  const asExpected = h("input", { type: "checkbox" });
  const fields = [
    entry(asked, "base", "Against the year", { placeholder: "e.g. 2019", inputmode: "numeric" }),
    h("label.tick", null, asExpected, "Count values that were set aside at what was expected"),
  ];
  const form = actionForm(
    "Count again",
    () => recount({ ...asked, doubtful: asExpected.checked ? "expected" : null }),
    fields,
  );
  return h("details.counting", null, h("summary.muted.small", null, "Count it another way"), form);
}

/** One series' years as tiles, with the target box and the totals' warnings. */
export function yearsCard(address, { items, warnings = [] }, signal) {
  if (items.length === 0) return warningList(warnings);
  const [{ series }] = items;
  const [tiles, target, notes] = [h("dl.years"), h("div.target"), h("div")];
  function show(years, options) {
    const totals = {
      years: async (query) => (await twoYears(address, { ...options, ...query, series }, signal)).items,
      stretch: async (query) => (await get(address, { ...options, ...query, series }, signal)).items[0],
    };
    fill(
      tiles,
      years.items.map((row) => yearTile(row, options.base)),
    );
    fill(target, targetBox(years.items, totals));
    fill(notes, warningList(years.warnings));
  }
  const recount = async (options) => show(await twoYears(address, { ...options, series }, signal), options);
  show({ items, warnings }, {});
  const figures = h("div", null, tiles, countingOptions(recount));
  return [h("section.card.outlook", { "aria-label": "Outlook" }, figures, target), notes];
}

function panelCard(items) {
  const ids = [...new Set(items.map((row) => row.series))];
  const rows = ids.map((series) => ({ series, totals: items.filter((row) => row.series === series) }));
  const columns = [text("Series", (row) => row.series), ...yearColumns(rows)];
  return card("By year", { about: YEAR_COLUMNS_ABOUT }, h("div.by-year", null, table("By year", columns, rows)));
}

/** What a forecast leads with. `address` is that of its totals. */
export function outlook(address, signal, query = {}) {
  async function load() {
    const { items, warnings } = await twoYears(address, query, signal);
    const isPanel = items.some((row) => row.series !== items[0].series);
    return isPanel ? [panelCard(items), warningList(warnings)] : yearsCard(address, { items, warnings }, signal);
  }
  return deferred("Adding up the years…", load());
}

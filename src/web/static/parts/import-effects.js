// What to look at before an import is stored: its doubtful values, and the stored values that it would overwrite.

import { get, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { change, count, exact, number, percentChange, seriesName } from "../lib/format.js";
import { storedId } from "../lib/imports.js";
import { suspectsIn } from "../lib/suspects.js";
import { card, deferred } from "./layout.js";
import { figure, table, text } from "./table.js";

/** Each series that is compared takes a request. */
const MOST_COMPARED = 20;
const FIRST_ROWS = 5;

const place = (row) => h("div.name", null, row.name, h("div.muted.small", null, row.period));

export function suspectsCard(taken, warnings) {
  const names = new Map(taken.map((one) => [storedId(one), seriesName(one)]));
  const suspects = warnings.flatMap(suspectsIn).filter(({ series }) => names.has(series));
  if (suspects.length === 0) return null;
  const rows = suspects.map((suspect) => ({ ...suspect, name: names.get(suspect.series) }));
  const columns = [
    text("Value", place),
    figure("In the file", (row) => exact(row.value), { strong: true }),
    figure("Expected", (row) => number(row.expected)),
  ];
  const about =
    "Far from the series' past. They are stored as they are, and a forecast lets you keep or set each aside.";
  return card("Doubtful values", { about }, table("Doubtful values", columns, rows, FIRST_ROWS));
}

async function overwrittenValues(series, signal) {
  const stored = await get(path`v1/series/${storedId(series)}`, {}, signal);
  const given = new Map(series.observations.map(({ period, value }) => [period, value]));
  const isLost = ({ period, value }) => (given.has(period) ? given.get(period) !== value : series.cleared > 0);
  const row = ({ period, value }) => ({ name: seriesName(stored), period, old: value, now: given.get(period) });
  return stored.observations.filter(isLost).map(row).reverse();
}

async function overwritesTable(series, signal) {
  const lists = await Promise.all(series.map((one) => overwrittenValues(one, signal)));
  const columns = [
    text("Value", place),
    figure("Stored", (row) => exact(row.old)),
    figure("In the file", (row) => (row.now == null ? "Removed" : exact(row.now)), { strong: true }),
    figure("Change", (row) => change(percentChange(row.old, row.now)), { wide: true }),
  ];
  return table("Overwritten values", columns, lists.flat(), FIRST_ROWS);
}

export function overwritesCard(taken, signal) {
  const changed = taken.filter(({ revised, cleared }) => revised + cleared > 0);
  if (changed.length === 0) return null;
  const lost = changed.reduce((sum, { revised, cleared }) => sum + revised + cleared, 0);
  const limit = changed.length > MOST_COMPARED ? ` Those of the first ${MOST_COMPARED} series are listed.` : "";
  const about = `${count(lost, "stored value")} in ${count(changed.length, "series", "series")}.${limit}`;
  const rows = overwritesTable(changed.slice(0, MOST_COMPARED), signal);
  return card("Would be overwritten", { about }, deferred("Comparing…", rows));
}

// Why a forecast is what it is: each point as the sum of its parts.

import { get } from "../lib/api.js";
import { quotedDigits, signed, words } from "../lib/format.js";
import { csvButton } from "./download.js";
import { card, deferred } from "./layout.js";
import { figure, table, text } from "./table.js";

const FIRST_ROWS = 6;

/** A regressor keeps its own name, which may be a series' id. */
function partName(part) {
  const isOurs = ["season", "shock", "reconciliation", "adjustments"].includes(part) || part.startsWith("calendar.");
  return isOurs ? words(part.replace("calendar.", "")) : part;
}

function componentsTable(rows, isWhole) {
  const points = rows.map((row) => row.point);
  const format = quotedDigits(points, isWhole);
  const parts = [...new Set(rows.flatMap((row) => Object.keys(row.parts)))];
  const effects = parts.filter((part) => part !== "trend" && rows.some((row) => row.parts[part]));
  const columns = [
    rows.at(-1).series !== rows[0].series && text("Series", (row) => row.series),
    text("Period", (row) => row.period),
    figure("Trend", (row) => format(row.parts.trend)),
    ...effects.map((part) => figure(partName(part), (row) => signed(format, row.parts[part]))),
    figure("Forecast", (row) => format(row.point), { strong: true }),
  ];
  return table("Components", columns, rows, FIRST_ROWS);
}

export function componentsCard(address, name, isWhole, signal) {
  const about = "The trend, and what the season, holidays and regressors add or take away. The chart's “Why” draws it.";
  const rows = get(address, {}, signal).then(({ items }) => componentsTable(items, isWhole));
  const actions = csvButton(`${name}-components`, address);
  return card("Why this forecast", { about, actions }, deferred("Taking it apart…", rows));
}

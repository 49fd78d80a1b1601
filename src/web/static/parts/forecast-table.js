// A forecast's rows as a table and as a headline.

import { number, sameDigits } from "../lib/format.js";
import { figure, table, text } from "./table.js";

export function forecastTable(rows) {
  const format = sameDigits(rows.map((row) => row.point || row.intervals[0]?.upper));
  const bounds = rows[0].intervals.flatMap(({ level }, index) => [
    figure(`${level}% low`, (row) => format(row.intervals[index].lower)),
    figure(`${level}% high`, (row) => format(row.intervals[index].upper)),
  ]);
  const columns = [
    rows.at(-1).series !== rows[0].series && text("Series", (row) => row.series),
    text("Period", (row) => row.period),
    figure("Forecast", (row) => format(row.point), { strong: true }),
    ...bounds,
    rows[0].volatility != null && figure("Volatility", (row) => number(row.volatility)),
  ];
  return table("Forecast", columns, rows, 12);
}

export function forecastTile(row) {
  const range = row.intervals.at(-1);
  const note = range && `${range.level}%: ${number(range.lower)} to ${number(range.upper)}`;
  return [`Forecast for ${row.period}`, number(row.point), note];
}

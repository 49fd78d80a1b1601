// A forecast's rows as a table.

import { number, quotedDigits } from "../lib/format.js";
import { figure, table, text } from "./table.js";

export function forecastTable(rows, isWhole) {
  const format = quotedDigits(
    rows.flatMap((row) => [row.point, row.intervals[0]?.upper]),
    isWhole,
  );
  const bounds = rows[0].intervals.flatMap(({ level }, index) => [
    figure(`${level}% low`, (row) => format(row.intervals[index].lower)),
    figure(`${level}% high`, (row) => format(row.intervals[index].upper)),
  ]);
  const isAdjusted = rows.some((row) => row.baseline != null && row.baseline !== row.point);
  const columns = [
    rows.at(-1).series !== rows[0].series && text("Series", (row) => row.series),
    text("Period", (row) => row.period),
    figure("Forecast", (row) => format(row.point), { strong: true }),
    isAdjusted && figure("Baseline", (row) => format(row.baseline)),
    ...bounds,
    rows[0].volatility != null && figure("Volatility", (row) => number(row.volatility)),
  ];
  return table("Forecast", columns, rows, 12);
}

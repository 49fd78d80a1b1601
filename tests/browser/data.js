// Small series for the tests, the same at every run.

/** A trend, a yearly wave and some noise. */
export const value = (step) =>
  Math.round(1000 + 4 * step + 200 * Math.sin((step * Math.PI) / 6) + ((step * step * 7) % 31));

export const values = (count) => Array.from({ length: count }, (_, step) => value(step));

export const month = (step) => `${2020 + Math.floor(step / 12)}-${String((step % 12) + 1).padStart(2, "0")}`;

/** A CSV file of the months `from` up to `to`. `columns` maps each heading to its value at a step. */
export function monthlyFile(columns, from, to) {
  const steps = Array.from({ length: to - from }, (_, offset) => from + offset);
  const row = (step) => [month(step), ...Object.values(columns).map((column) => column(step))];
  const rows = [["Month", ...Object.keys(columns)], ...steps.map(row)];
  return rows.map((cells) => `${cells.join(",")}\n`).join("");
}

/** A whole number as the console shows it. */
export const shown = (amount) => Math.round(amount).toLocaleString("en-US");

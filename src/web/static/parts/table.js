// Tables. A column is {title, cell, numeric, strong, wide}; a `wide` column is left out on a narrow screen.

import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { percent, sameDigits } from "../lib/format.js";
import { actionButton } from "./notice.js";

export const text = (title, cell, options) => ({ title, cell, ...options });
export const figure = (title, cell, options) => ({ title, cell, numeric: true, ...options });

/** A column of one field, with the same decimals all the way down. */
export function measure(title, rows, field, options) {
  const format = sameDigits(rows.map((row) => row[field]));
  return figure(title, (row) => format(row[field]), options);
}

/** A column of percentages, or none if no row has one: an actual of zero leaves a MAPE undefined. */
export function percentages(title, rows, field, options) {
  return rows.some((row) => row[field] != null) && figure(title, (row) => percent(row[field]), options);
}

/** `more` is null or gives the next {rows, more}. */
export function growingTable(label, columns, { rows, more }) {
  const shown = columns.filter(Boolean);
  const style = (column) => ["numeric", "strong", "wide"].filter((trait) => column[trait]).join(" ") || null;
  const line = (row) =>
    h(
      "tr",
      null,
      shown.map((column) => h("td", { class: style(column) }, column.cell(row))),
    );
  const head = h(
    "tr",
    null,
    shown.map((column) => h("th", { scope: "col", class: style(column) }, column.title)),
  );
  const body = h("tbody", null, rows.map(line));
  // The frame scrolls sideways on a phone, so the keyboard must be able to reach it.
  const frame = h(
    "div.table",
    { role: "region", "aria-label": label, tabindex: 0 },
    h("table", null, h("thead", null, head), body),
  );
  const button = actionButton(
    "Show more",
    async () => {
      ({ rows, more } = await more());
      body.append(...rows.map(line));
      if (more) return;
      frame.focus({ preventScroll: true });
      button.remove();
    },
    ".more",
  );
  return [frame, more && button];
}

/** Shows the `first` rows, and more on demand. */
export function table(label, columns, rows, first = 50) {
  const part = (from, size) => ({
    rows: rows.slice(from, from + size),
    more: from + size < rows.length ? () => part(from + size, 200) : null,
  });
  return growingTable(label, columns, part(0, first));
}

/**
 * A table of one of the API's lists, or null when the list is empty. `first` and `later` are the sizes of its pages,
 * and `extend` adds to a page's items.
 */
export async function listTable(label, columns, address, query, signal, { first = 50, later = 50, extend } = {}) {
  async function page(limit, cursor) {
    const { items, next_cursor } = await get(address, { ...query, limit, cursor }, signal);
    const rows = extend ? await extend(items) : items;
    return { rows, more: next_cursor && (() => page(later, next_cursor)) };
  }
  const start = await page(first);
  if (start.rows.length === 0) return null;
  return growingTable(label, columns, start);
}

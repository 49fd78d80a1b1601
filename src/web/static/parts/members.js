// A hierarchy's groups and members, each with its years.

import { h } from "../lib/dom.js";
import { links } from "../lib/router.js";
import { table, text } from "./table.js";
import { yearColumns } from "./totals.js";

/** The stylesheet indents this many levels. */
const DEEPEST_INDENT = 3;

/** @typedef {Api["HierarchySeries"] & {depth?: number}} Member */

/**
 * Each group before its parts, with its `depth`. A member of groups that cross is listed under the first.
 * @param {Api["HierarchySeries"][]} series
 * @param {string[]} tops
 */
export function outline(series, tops) {
  const unlisted = new Map(series.map((one) => [one.series, one]));
  /** @type {(id: string, depth: number) => Member[]} */
  function visit(id, depth) {
    const one = unlisted.get(id);
    if (!one) return [];
    unlisted.delete(id);
    return [{ ...one, depth }, ...one.parts.flatMap((part) => visit(part, depth + 1))];
  }
  return [...tops, ...series.map((one) => one.series).reverse()].flatMap((id) => visit(id, 0));
}

/**
 * @param {Member[]} members
 * @param {Api["Totals"]} totals
 * @param {{nameOf: (id: string) => string}} stored
 */
export function membersTable(members, totals, stored) {
  const totalsOf = Map.groupBy(totals.items, (row) => row.series);
  const rows = members.map((one) => ({ ...one, totals: totalsOf.get(one.series) ?? [] }));
  /** @param {Member} member */
  function name({ series, fit_id, role, depth = 0 }) {
    const link = h("a", { href: links.fit(fit_id) }, stored.nameOf(series));
    const note = role === "rest" && h("div.muted.small", null, "What the other parts leave of the total");
    return h("div.name", { "data-depth": Math.min(depth, DEEPEST_INDENT) }, link, note);
  }
  const columns = [text("Series", name), ...yearColumns(rows)];
  return h("div.by-year", null, table("Groups and members", columns, rows));
}

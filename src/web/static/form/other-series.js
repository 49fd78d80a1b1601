// The controls for the other series that inform a forecast: early indicators, and one to borrow a season from.

import { entry, rowList } from "./fields.js";
import { seriesEntry } from "./series-entry.js";

/**
 * @param {Pick<Api["FitRequest"], "related">} request
 * @param {{inThePast?: boolean}} [options] A test from an earlier origin needs to know each one's lead.
 */
export function indicatorList(request, { inThePast } = {}) {
  const lead = { kind: "number", placeholder: "As it is now" };
  return rowList(request, "related", {
    title: "Early indicators",
    about:
      "Series that are published sooner, such as an airport's passengers. What they already show moves the forecast.",
    additions: { "Early indicator": { series: "" } },
    row: (/** @type {Api["Related"]} */ related) => [
      seriesEntry(related, "Indicator", { required: true }),
      (inThePast || related.lead != null) && entry(related, "lead", "Periods that it is ahead", lead),
    ],
  });
}

/** @param {Pick<Api["FitRequest"], "like">} request */
export function likeField(request) {
  const hint = "A series too young for a season of its own borrows this one's season and growth.";
  return seriesEntry(request, "Behaves like", { hint, placeholder: "No other series" }, "like");
}

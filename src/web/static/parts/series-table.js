// The stored series, each with its latest actual against what was forecast for it.

import { allItems, get, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { change, percentChange, quotedDigits, seriesName, words } from "../lib/format.js";
import { TELLING_HISTORY, hasWholeActuals } from "../lib/people.js";
import { links } from "../lib/router.js";
import { badge } from "./notice.js";
import { figure, listTable, text } from "./table.js";

export function seriesLink(series) {
  const about = [seriesName(series) !== series.id && series.id, ...(series.tags ?? []).map((tag) => `#${tag}`)];
  return [
    h("a.name", { href: links.series(series.id) }, seriesName(series)),
    h("div.muted.small.name", null, about.filter(Boolean).join(" · ")),
  ];
}

/** A refit replaces the forecast that an actual should be held against, but the track record keeps it. */
async function earlierForecast(id, period, signal) {
  const { forecasts } = await get(path`v1/series/${id}/track-record`, {}, signal);
  const made = forecasts.filter((row) => row.period === period);
  return made.toSorted((a, b) => a.horizon - b.horizon)[0]?.point;
}

async function standing(series, rows, signal) {
  const latest = rows.findLast((row) => row.actual != null);
  const next = rows.find((row) => row.point != null && (!latest || row.date > latest.date));
  const hasForecast = rows.some((row) => row.point != null);
  const expected =
    latest && hasForecast ? (latest.point ?? (await earlierForecast(series.id, latest.period, signal))) : null;
  const isWhole = series.kind === "arrivals" && hasWholeActuals(rows);
  return { ...series, isWhole, latest, next, expected, hasForecast, isStale: rows[0]?.stale };
}

async function withStandings(page, signal) {
  if (page.length === 0) return page;
  const [{ items }, failures] = await Promise.all([
    get("v1/forecasts", { series: page.map(({ id }) => id).join(), history: TELLING_HISTORY }, signal),
    allItems("v1/alerts", { code: "fit_failed", resolved: "false" }, signal),
  ]);
  const rowsOf = ({ id }) => items.filter((row) => row.series === id);
  const withFailure = (series) => ({ ...series, hasFailed: failures.some((alert) => alert.series === series.id) });
  return Promise.all(page.map((series) => standing(withFailure(series), rowsOf(series), signal)));
}

const noted = (value, note, isWhole) =>
  value == null ? "–" : [quotedDigits([value], isWhole)(value), h("div.muted.small", null, note)];

function expectation({ latest, expected, isWhole }) {
  const miss = percentChange(expected, latest?.actual);
  return noted(expected, miss != null && `actual ${change(miss)}`, isWhole);
}

function state({ hasFailed, hasForecast, isStale }) {
  if (hasFailed) return badge("bad", "Failed");
  if (!hasForecast) return badge("plain", "Unpublished");
  return isStale ? badge("warn", "Stale") : badge("good", "Up to date");
}

const COLUMNS = [
  text("Series", seriesLink),
  text("Frequency", (series) => words(series.frequency), { wide: true }),
  figure("Latest actual", ({ latest, isWhole }) => noted(latest?.actual, latest?.period, isWhole)),
  figure("Was forecast", expectation),
  figure("Next forecast", ({ next, isWhole }) => noted(next?.point, next?.period, isWhole)),
  figure("Status", state),
];

/** `filter` holds the list's `search` and `stale`. Null when nothing matches. */
export function seriesTable(filter, signal) {
  return listTable("Series", COLUMNS, "v1/series", filter, signal, { extend: (page) => withStandings(page, signal) });
}

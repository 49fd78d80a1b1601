// How a series' earlier forecasts fared against the values that arrived later.

import { path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { percent, when, words } from "../lib/format.js";
import { links } from "../lib/router.js";
import { csvButton } from "./download.js";
import { card } from "./layout.js";
import { figure, measure, percentages, table, text } from "./table.js";

export function trackRecordCard(id, { by_horizon: rows, forecasts }) {
  if (rows.length === 0) {
    return card("Track record", {
      about: "When you import newer values, the forecasts published before them are scored here.",
    });
  }
  const levels = [...new Set(rows.flatMap((row) => row.coverage.map(({ level }) => level)))].sort((a, b) => a - b);
  const coverage = (level) =>
    figure(`Within ${level}%`, (row) => percent(row.coverage.find((entry) => entry.level === level)?.coverage, 0));
  const wasAdjusted = rows.some((row) => row.baseline_mape != null && row.baseline_mape !== row.mape);
  const summary = [
    rows.at(-1).frequency !== rows[0].frequency && text("Frequency", (row) => words(row.frequency)),
    text("Periods ahead", (row) => row.horizon),
    figure("Forecasts", (row) => row.count),
    percentages("MAPE", rows, "mape", { strong: true }),
    wasAdjusted && percentages("Baseline MAPE", rows, "baseline_mape"),
    measure("MAE", rows, "mae"),
    measure("Bias", rows, "bias"),
    ...levels.map(coverage),
  ];
  const each = [
    text("Period", (row) => row.period),
    text("Made", (row) => h("a", { href: links.fit(row.fit_id) }, when(row.issued_at))),
    measure("Forecast", forecasts, "point"),
    wasAdjusted && measure("Baseline", forecasts, "baseline"),
    measure("Actual", forecasts, "actual"),
    measure("Error", forecasts, "error"),
  ];
  const about = [
    "Only forecasts made before the actual was stored count. A positive bias means that they were too low.",
    wasAdjusted && " Where MAPE is below the baseline's, the adjustments helped.",
  ];
  return card(
    "Track record",
    { about, actions: csvButton(`${id}-track-record`, path`v1/series/${id}/track-record`) },
    table("Track record", summary, rows, 12),
    h("details", null, h("summary", null, "Each forecast"), table("Each forecast", each, forecasts, 12)),
  );
}

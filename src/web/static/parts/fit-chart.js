// A fit's charts.

import { path } from "../lib/api.js";
import { chart } from "./chart.js";

const VIEWS = {
  forecast: ["Forecast", "The history and the forecast with its intervals"],
  components: ["Why", "The forecast's trend, and what each part adds to it"],
  residuals: ["Errors", "The one-step errors, their autocorrelation and their histogram"],
  states: ["States", "The fitted values and the model's states"],
};
/** The most periods that the server draws, which is more than any series has. */
const ALL_HISTORY = 1_000_000;
const HISTORY_MENU = {
  name: "history",
  label: "History shown",
  options: [["", "Default span"], [ALL_HISTORY, "All history"], ...[120, 60, 24].map((n) => [n, `Last ${n} periods`])],
};
/** A horizon of history is drawn for each of this many pixels, so that the forecast is nearly as wide on any screen. */
const PIXELS_A_HORIZON = 100;
/** However narrow the screen or short the horizon, this much history shows where the forecast comes from. */
const FEWEST_HORIZONS = 3;
const FEWEST_PERIODS = 8;

function historyFor(width, horizon) {
  const horizons = Math.max(FEWEST_HORIZONS, Math.floor(width / PIXELS_A_HORIZON));
  return Math.max(FEWEST_PERIODS, horizons * horizon);
}

/** `series` picks one location of a panel. */
export function fitChart(fitId, forecast, { name, series, signal }) {
  const horizon = forecast.filter((row) => row.series === forecast[0].series).length;
  const defaults = (view, width) => ({ series, history: view === "forecast" ? historyFor(width, horizon) : null });
  return chart(path`v1/fits/${fitId}/chart.svg`, { name, views: VIEWS, menu: HISTORY_MENU, defaults, signal });
}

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

/** `address` is that of a fit, a series or a hierarchy, of which `series` picks one. */
export function forecastChart(address, { name, series, horizon, signal }) {
  const defaults = (view, width) => ({ series, history: view === "forecast" ? historyFor(width, horizon) : null });
  return chart(`${address}/chart.svg`, { name, views: VIEWS, menu: HISTORY_MENU, defaults, signal });
}

export const horizonOf = (forecast) => forecast.filter((row) => row.series === forecast[0].series).length;

export const fitChart = (fitId, forecast, options) =>
  forecastChart(path`v1/fits/${fitId}`, { ...options, horizon: horizonOf(forecast) });

/** The forecast under a scenario, with the baseline. It has little history, so that the two can be told apart. */
export function scenarioChart(address, { series, scenario, title, horizon }, signal) {
  const views = { forecast: [`“${title}” against the baseline`, "The adjusted forecast and the baseline"] };
  const defaults = () => ({ series, scenario, history: Math.max(FEWEST_PERIODS, horizon) });
  return chart(`${address}/chart.svg`, { name: `${series}-${scenario}`, views, defaults, signal });
}

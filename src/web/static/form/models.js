// The model families and their options, and the controls for choosing one.

import { fill, h } from "../lib/dom.js";
import capabilities from "./capabilities.js";
import { choice, entry, named } from "./fields.js";

const automatic = [undefined, "Automatic"];
const pick =
  (name, label, ...options) =>
  (model) =>
    choice(model, name, label, options);
const yesOrNo = (name, label, absent = automatic) => pick(name, label, absent, [true, "Yes"], [false, "No"]);
const typed =
  (name, label, kind, placeholder = "Automatic") =>
  (model) =>
    entry(model, name, label, { kind, placeholder });
const forms = named("additive", "multiplicative");

export const MODELS = {
  auto: {
    name: "Automatic",
    about: "Combines several models to suit the series. The best place to start.",
    options: [
      pick("shocks", "Collapses, such as a pandemic", [undefined, "Find and set aside"], ["ignore", "Treat as normal"]),
      pick("outliers", "Doubtful values", [undefined, "Find and set aside"], ["ignore", "Keep them"]),
    ],
  },
  holt_winters: {
    name: "Holt-Winters",
    about: "Smooths a level, a trend and a season.",
    options: [
      pick("seasonal", "Season", [undefined, "The better fit"], ...forms),
      pick("objective", "Minimise", [undefined, "Percentage error"], ["mse", "Squared error"]),
    ],
  },
  ets: {
    name: "ETS",
    about: "Exponential smoothing, with its form chosen by AICc.",
    options: [
      pick("error", "Error", automatic, ...forms),
      pick("trend", "Trend", automatic, ...named("none"), ...forms),
      pick("seasonal", "Season", automatic, ...named("none"), ...forms),
      yesOrNo("damped", "Damped trend"),
    ],
  },
  arima: {
    name: "ARIMA",
    about: "Seasonal ARIMA. With no orders given, they are searched.",
    options: [
      typed("order", "Order p, d, q", "numbers"),
      typed("seasonal_order", "Seasonal P, D, Q", "numbers"),
      yesOrNo("constant", "Constant"),
    ],
  },
  ar: {
    name: "Autoregression",
    about: "Each value from the ones before it.",
    options: [typed("order", "Order", "number")],
  },
  tvp: {
    name: "Time-varying regression",
    about: "The effect of each regressor may change over time (TVP). In logs it is an elasticity.",
    options: [
      pick("transition", "Coefficients", [undefined, "Random walk"], ...named("mean_reverting")),
      pick("intercept", "Intercept", [undefined, "Yes"], [false, "No"]),
      yesOrNo("seasonal", "Season"),
    ],
  },
  gstar: {
    name: "Several locations (GSTAR)",
    about: "Forecasts locations together, each from its own past and its neighbours'.",
    options: [
      pick(
        "weights",
        "Neighbours' weights",
        [undefined, "The best on a holdout"],
        ...named("uniform", "inverse_distance", "cross_correlation").map(([type, label]) => [{ type }, label]),
      ),
      typed("lags", "Lags", "numbers"),
      typed("differences", "Differences", "number"),
      typed("seasonal_differences", "Seasonal differences", "number"),
      pick("standardize", "Standardise", [undefined, "Yes"], [false, "No"]),
    ],
  },
  garch: {
    name: "GARCH",
    about: "For exchange rates: the intervals follow calm and turbulent times.",
    options: [
      pick("returns", "The series holds", [undefined, "Prices or rates"], ["none", "Returns"]),
      typed("order", "Order", "numbers", "1, 1"),
    ],
  },
  theta: { name: "Theta", about: "Smoothing with half the long-run trend." },
  decomposition: { name: "Decomposition", about: "Takes the season out, forecasts the rest and puts it back." },
  neural: { name: "Neural network", about: "A small network, trained across thousands of series." },
  seasonal_naive: { name: "Seasonal naive", about: "Repeats the value of a season ago." },
  naive: { name: "Naive", about: "Repeats the last value." },
  drift: { name: "Drift", about: "The last value plus the average change so far." },
};

export const modelName = (type = "auto") => (Object.hasOwn(MODELS, type) ? MODELS[type].name : type);

export const takesRegressors = (type = "auto") => capabilities[type]?.takes_regressors === true;

export const TRANSFORMS = [
  [undefined, "None"],
  ...named("log"),
  ["sqrt", "Square root"],
  ...named("cube_root"),
  ["box_cox", "Box-Cox"],
];

/** The family's menu followed by its own options. Another family starts from its defaults. */
export function modelFields(model, { onchange, described } = {}) {
  const options = h("div.contents");
  const about = h("p.hint");
  function showOptions() {
    about.textContent = MODELS[model.type]?.about;
    fill(
      options,
      MODELS[model.type]?.options?.map((field) => field(model)),
    );
  }
  const families = Object.entries(MODELS).map(([type, { name }]) => [type, name]);
  const menu = choice(model, "type", "Model", families, {
    onchange() {
      for (const name of Object.keys(model)) if (!["type", "transform"].includes(name)) delete model[name];
      showOptions();
      onchange?.();
    },
  });
  if (described) menu.append(about);
  showOptions();
  return [menu, options];
}

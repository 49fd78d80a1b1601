// The controls for a request's regressors and excluded periods.

import { choice, entry, named, rowList } from "./fields.js";
import { TRANSFORMS } from "./models.js";
import { seriesEntry } from "./series-entry.js";

const EVENTS = [
  ["idul_fitri", "Idul Fitri"],
  ["idul_adha", "Idul Adha"],
  ["chinese_new_year", "Chinese New Year"],
  ...named("ramadan", "nyepi", "easter"),
];
const FUTURES = [
  ["forecast", "Forecast them"],
  ["last", "Repeat the last"],
  [undefined, "Use stored values"],
];

function stretchFields(stretch, example) {
  const placeholder = `e.g. ${example}`;
  return [entry(stretch, "from", "From", { placeholder }), entry(stretch, "to", "To", { placeholder })];
}

function regressorFields(regressor, example) {
  if ("event" in regressor) {
    const days = (name, label) => entry(regressor, name, label, { kind: "number", placeholder: "Usual" });
    return [choice(regressor, "event", "Holiday", EVENTS), days("before", "Days before"), days("after", "Days after")];
  }
  if ("step" in regressor) {
    return entry(regressor, "step", "Lasting change from", { required: true, placeholder: `e.g. ${example}` });
  }
  if ("pulse" in regressor) {
    if (typeof regressor.pulse === "string") regressor.pulse = { from: regressor.pulse, to: regressor.pulse };
    const attributes = { required: true, placeholder: `e.g. ${example}` };
    return [
      entry(regressor.pulse, "from", "Passing event from", attributes),
      entry(regressor.pulse, "to", "To", attributes),
    ];
  }
  return [
    seriesEntry(regressor, "Series", { required: true }),
    choice(regressor, "transform", "Transform", TRANSFORMS),
    entry(regressor, "lag", "Lag in periods", { kind: "number", placeholder: "0" }),
    choice(regressor, "future", "Its future values", FUTURES),
  ];
}

/** `example` is a period in the series' own form. */
export function regressorList(request, example) {
  return rowList(request, "regressors", {
    title: "Regressors",
    about: "Things that move the series, such as an exchange rate, a holiday that shifts, or a new visa rule.",
    additions: {
      "Another series": { series: "", future: "forecast" },
      Holiday: { event: EVENTS[0][0] },
      "Lasting change": { step: "" },
      "Passing event": { pulse: {} },
    },
    row: (regressor) => regressorFields(regressor, example),
  });
}

export function exclusionList(request, example) {
  return rowList(request, "exclude", {
    title: "Excluded periods",
    about: "Stretches that the model should not learn from, such as a closure. A blank end is open.",
    additions: { "Stretch to exclude": {} },
    row: (stretch) => stretchFields(stretch, example),
  });
}

// What was fitted: the members or parameters, the weights and the information criteria.

import { h } from "../lib/dom.js";
import { fixed, number, pValue, percent, words } from "../lib/format.js";
import { foldedCard } from "./layout.js";
import { figure, table, text } from "./table.js";

const CRITERIA = { log_likelihood: "Log likelihood", aic: "AIC", aicc: "AICc", bic: "BIC" };

function section(title, columns, rows = []) {
  return rows.length > 0 && [h("h3", null, title), table(title, columns, rows)];
}

export function modelCard(model) {
  const tested = model.parameters.some((row) => row.std_error != null);
  const criteria = Object.entries(CRITERIA).filter(([field]) => model[field] != null);
  const members = [
    text("Model", (row) => row.label),
    text("Transform", (row) => words(row.transform)),
    figure("Weight", (row) => percent(100 * row.weight, 0)),
  ];
  const parameters = [
    text("Name", (row) => row.name),
    figure("Value", (row) => number(row.value)),
    tested && figure("Std. error", (row) => number(row.std_error)),
    tested && figure("p-value", (row) => pValue(row.p_value)),
  ];
  const weights = [
    text("Location", (row) => row.series),
    text("Neighbour", (row) => row.other),
    model.weights?.[0].lag != null && figure("Lag", (row) => row.lag),
    figure("Weight", (row) => fixed(row.value, 3)),
  ];
  return foldedCard(
    "Inside the model",
    false,
    h(
      "ul.facts",
      null,
      h("li", null, model.label),
      criteria.map(([field, name]) => h("li", null, `${name} ${fixed(model[field])}`)),
    ),
    section("Members", members, model.members),
    section("Parameters", parameters, model.parameters),
    section("Spatial weights", weights, model.weights),
  );
}

// What was fitted: the members or parameters, the weights and the information criteria.

import { h } from "../lib/dom.js";
import { fixed, number, pValue, percent, words } from "../lib/format.js";
import { foldedCard } from "./layout.js";
import { figure, table, text } from "./table.js";

const CRITERIA = { log_likelihood: "Log likelihood", aic: "AIC", aicc: "AICc", bic: "BIC" };

function section(title, columns, rows = []) {
  return rows.length > 0 && [h("h3", null, title), table(title, columns, rows)];
}

/** A panel's AIC for each autoregressive and moving-average order, with the lowest marked. */
export function orderGrid(cells) {
  const orders = (field) => [...new Set(cells.map((cell) => cell[field]))];
  const lowest = Math.min(...cells.map((cell) => cell.aic ?? Infinity));
  function aic(ar, ma) {
    const value = cells.find((cell) => cell.ar === ar && cell.ma === ma)?.aic;
    return h(value === lowest ? "mark" : "span", null, fixed(value));
  }
  const columns = [
    text("Order", (ar) => `AR ${ar}`),
    ...orders("ma").map((ma) => figure(`MA ${ma}`, (ar) => aic(ar, ma))),
  ];
  return table("Orders by AIC", columns, orders("ar"));
}

export function modelCard({ model, order_grid }) {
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
    order_grid?.length > 0 && [h("h3", null, "Orders of the residuals by AIC"), orderGrid(order_grid)],
  );
}

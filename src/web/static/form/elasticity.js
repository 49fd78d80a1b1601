// TVP's coefficients are elasticities only between logarithms: whether the form has them, and one press to take them.

import { fill, h } from "../lib/dom.js";
import { go, links } from "../lib/router.js";
import { actionButton, notice } from "../parts/notice.js";

const MEANING = "the percent by which the series moves when the regressor moves by 1%";

/**
 * `update` on the result reads the request again.
 * @param {{model: {type: string}, transform?: string, regressors?: {series?: string, transform?: string}[]}} request
 * @returns {HTMLElement & {update: () => void}}
 */
export function elasticityNote(request) {
  const place = h("div");
  function takeLogs() {
    const regressors = request.regressors?.map((one) => ("series" in one ? { ...one, transform: "log" } : one));
    go(links.forecast({ ...request, transform: "log", regressors }));
  }
  const inLogs = notice("plain", `In logs, the coefficient of each series below is an elasticity: ${MEANING}.`);
  const words = `For an elasticity, ${MEANING}, both must be in logs.`;
  const offer = notice("plain", h("div.actions.spread", null, words, actionButton("Take logs", takeLogs)));
  function update() {
    const scaled = [request, ...(request.regressors ?? []).filter((one) => "series" in one)];
    const fitting = scaled.every(({ transform }) => transform === "log") ? inLogs : offer;
    const shown = request.model.type === "tvp" ? fitting : null;
    if (place.firstChild !== shown) fill(place, shown);
  }
  update();
  return Object.assign(place, { update });
}

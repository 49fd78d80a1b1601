// The form for a backtest.

import { avoidCollapse } from "../form/collapse.js";
import { choice, entry, rowList } from "../form/fields.js";
import { locationPicker } from "../form/locations.js";
import { TRANSFORMS, modelFields } from "../form/models.js";
import { indicatorList, likeField } from "../form/other-series.js";
import { exclusionList, regressorList } from "../form/regressors.js";
import { dataFields, horizonField, readRequest, requestForm, requestHead } from "../form/request.js";
import { h } from "../lib/dom.js";
import { links } from "../lib/router.js";
import { foldedCard } from "../parts/layout.js";

/** A fit's request as a backtest of its model against the usual rivals. */
function asBacktest({ model, holdout, publish, transform, ...request }, series) {
  if (request.models) return { ...request, transform };
  const rivals = series.kind === "exchange_rate" ? ["auto", "arima", "naive"] : ["auto", "ets", "arima", "theta"];
  const own = model || transform ? [{ type: "auto", ...model, transform }] : [];
  const others = rivals.filter((type) => type !== own[0]?.type).map((type) => ({ type }));
  return { ...request, models: [...own, ...others] };
}

export async function compareView({ query, signal }) {
  const { request: given, series } = await readRequest(query, signal);
  // A request that names its models is one that the user has seen, and stays as it is.
  const {
    request,
    message,
    update: recheck,
  } = await avoidCollapse(asBacktest(given, series), series, !given.models, signal);
  const locations = locationPicker(request, series);
  const models = rowList(request, "models", {
    title: "Models",
    about:
      "Each is fitted at several points in the past and scored on what came next. Seasonal naive is always included as a yardstick.",
    additions: { "Another model": { type: "holt_winters" } },
    row(model) {
      const [menu, options] = modelFields(model);
      const settings = h("div.fields", null, choice(model, "transform", "Transform", TRANSFORMS), options);
      return [
        menu,
        h(
          "details.settings",
          { open: Object.values(model).filter(Boolean).length > 1 },
          h("summary", null, "Settings"),
          settings,
        ),
      ];
    },
  });
  const update = () => locations.update(request.models?.some((model) => model.type === "gstar"));
  models.addEventListener("change", update);
  update();
  const windows = [
    horizonField(request, series),
    entry(request, "windows", "Number of tests", { kind: "number", placeholder: "Up to 5" }),
    entry(request, "step", "Periods between tests", { kind: "number", placeholder: "As periods ahead" }),
  ];
  const isAdjusted = ["from", "to", "levels", "frequency", "exclude", "regressors", "related", "like"].some(
    (name) => name in request,
  );
  return [
    requestHead("Compare models", series),
    message,
    requestForm(
      { route: "v1/backtests", body: () => request, address: links.compare, label: "Run comparison", onedit: recheck },
      h("section.card", null, h("div.fields", null, windows), models, locations),
      foldedCard(
        "More options",
        isAdjusted,
        h("div.fields", null, dataFields(request, series), likeField(request)),
        regressorList(request, series.end),
        indicatorList(request, { inThePast: true }),
        exclusionList(request, series.end),
      ),
    ),
  ];
}

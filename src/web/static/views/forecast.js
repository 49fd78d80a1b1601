// The form for a fit.

import { elasticityNote } from "../form/elasticity.js";
import { choice, entry } from "../form/fields.js";
import { locationPicker } from "../form/locations.js";
import { TRANSFORMS, modelFields, takesRegressors } from "../form/models.js";
import { indicatorList, likeField } from "../form/other-series.js";
import { exclusionList, regressorList } from "../form/regressors.js";
import { dataFields, horizonField, readRequest, requestForm, requestHead } from "../form/request.js";
import { fill, h } from "../lib/dom.js";
import { asExperiment } from "../lib/requests.js";
import { links } from "../lib/router.js";
import { foldedCard } from "../parts/layout.js";

const FURTHER = ["from", "to", "levels", "frequency", "transform", "holdout", "like"];

export async function forecastView({ query, signal }) {
  const { request, series } = await readRequest(query, signal);
  const model = (request.model ??= { type: "auto" });
  const [locations, regressors] = [locationPicker(request, series), regressorList(request, series.end)];
  const elasticity = elasticityNote(request);
  const general = h("div.contents");
  function onchange() {
    locations.update(model.type === "gstar");
    regressors.hidden = regressors.disabled = !takesRegressors(model.type);
    fill(
      general,
      entry(model, "season_length", "Periods in a season", { kind: "number", placeholder: "From the frequency" }),
      entry(model, "fixed", "Hold parameters", { kind: "settings", placeholder: "e.g. alpha = 0.3" }),
    );
  }
  onchange();
  const [menu, options] = modelFields(model, { onchange, described: true });
  const holdout = { kind: "number", placeholder: "None", hint: "Also test on this many last periods." };
  const further = [
    dataFields(request, series),
    choice(request, "transform", "Transform", TRANSFORMS),
    entry(request, "holdout", "Holdout", holdout),
    likeField(request),
    general,
  ];
  const body = () => asExperiment({ ...request, regressors: regressors.hidden ? undefined : request.regressors });
  return [
    requestHead("New forecast", series),
    requestForm(
      { route: "v1/fits", body, address: links.forecast, label: "Run forecast", onedit: elasticity.update },
      h(
        "section.card",
        null,
        h("div.fields", null, menu, horizonField(request, series), options),
        locations,
        elasticity,
        regressors,
        indicatorList(request),
        exclusionList(request, series.end),
      ),
      foldedCard(
        "More options",
        FURTHER.some((name) => name in request),
        h("div.fields", null, further),
      ),
    ),
  ];
}

// A fit's doubtful values, each with one click to fit again with it kept or set aside.

import { h } from "../lib/dom.js";
import { exact, number } from "../lib/format.js";
import { startExperiment } from "../lib/requests.js";
import { suspectsIn } from "../lib/suspects.js";
import { card } from "./layout.js";
import { actionButton, badge } from "./notice.js";

const isOnePeriod = ({ from, to }) => from != null && from === to;
const onePeriod = ({ period }) => ({ from: period, to: period });

/** Those that `auto` set aside, those that the request excludes one by one, and those that the model took as given. */
function doubtsOf(request, { model, warnings }) {
  const doubts = new Map();
  for (const suspect of warnings.flatMap(suspectsIn)) doubts.set(suspect.period, { ...suspect, isKept: true });
  for (const { from } of (request.exclude ?? []).filter(isOnePeriod)) doubts.set(from, { period: from });
  for (const outlier of model.outliers ?? []) doubts.set(outlier.period, outlier);
  return [...doubts.values()].sort((a, b) => b.period.localeCompare(a.period));
}

function withKept(request, { period }, outliers) {
  const others = (request.exclude ?? []).filter((stretch) => !isOnePeriod(stretch) || stretch.from !== period);
  if ((request.model?.type ?? "auto") !== "auto") return { ...request, exclude: others };
  // `auto` would set aside even a value that is no longer excluded. It keeps all of its outliers or none, so the rest
  // are excluded by name.
  const stillAside = outliers.filter((outlier) => outlier.period !== period).map(onePeriod);
  const model = { type: "auto", ...request.model, outliers: "ignore" };
  return { ...request, model, exclude: [...others, ...stillAside] };
}

const withSetAside = (request, doubt) => ({ ...request, exclude: [...(request.exclude ?? []), onePeriod(doubt)] });

function withScreening(request) {
  const { outliers, ...model } = request.model;
  return { ...request, model };
}

/** `canRefit` is false when the fit's series is not a stored one. */
export function doubtsCard(request, result, canRefit) {
  const doubts = doubtsOf(request, result);
  const keepsAll = request.model?.outliers === "ignore";
  if (doubts.length === 0 && !keepsAll) return null;

  const refit = (label, changed) => canRefit && actionButton(label, () => startExperiment("v1/fits", changed));
  function item(doubt) {
    const { period, value, expected, isKept } = doubt;
    const figures =
      value == null ? " is excluded" : ` is ${exact(value)}, where about ${number(expected)} was expected`;
    const action = isKept
      ? refit(`Set ${period} aside`, withSetAside(request, doubt))
      : refit(`Keep ${period}`, withKept(request, doubt, result.model.outliers ?? []));
    const state = isKept ? badge("warn", "Kept") : badge("plain", "Set aside");
    return h("li.actions.spread", null, h("span", null, state, " ", h("strong", null, period), figures), action);
  }
  const hasBreak = result.warnings.some(({ code }) => code === "level_break");
  const about = [
    keepsAll && "This forecast keeps every doubtful value that is not excluded.",
    doubts.length > 0 && "Keep a value that is real, and set aside one that is a slip. Either makes a new experiment.",
    doubts.length > 0 && "Totals count it as stored, unless you count them another way.",
    hasBreak && result.model.outliers?.length > 0 && "Keeping one also leaves the change of level uncorrected.",
  ].filter(Boolean);
  const actions = keepsAll && refit("Set all aside", withScreening(request));
  return card("Doubtful values", { about: about.join(" "), actions }, h("ul.lines", null, doubts.map(item)));
}

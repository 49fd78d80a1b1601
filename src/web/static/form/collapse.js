// Keeping a comparison's tests clear of a collapse, which no model foresees and whose errors would drown all others.

import { path, post, send } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { span } from "../lib/format.js";
import { USUAL_HORIZON, periodsBetween } from "../lib/periods.js";
import { links } from "../lib/router.js";
import { notice } from "../parts/notice.js";

/** The server's number of tests for a request that names none. */
const USUAL_WINDOWS = 5;
/** The form waits this many seconds for the analysis, which takes under one on most series. */
const LONGEST_WAIT = 30;

/** The last collapse in the request's data, or null. An analysis finds it, and is deleted so as not to litter Activity. */
async function lastCollapse({ series, from, to, frequency }, signal) {
  const job = await post(`v1/analyses?wait=${LONGEST_WAIT}`, { series, from, to, frequency }, signal);
  await send(path`v1/jobs/${job.id}`, { method: "DELETE" });
  if (!job.result) throw new Error("the analysis took too long");
  const shock = job.result.breaks.findLast(({ kind }) => kind === "shock");
  if (!shock) return null;
  const data = job.result.data[0];
  const periodsSince = periodsBetween(shock.to, data.to, data.frequency);
  return { from: shock.period, to: shock.to, periodsSince, usualHorizon: USUAL_HORIZON[data.frequency] };
}

/** As many tests as usual, or as fit, with `room` periods between the first and the last. */
function testsWithin(room, horizon) {
  const windows = Math.min(USUAL_WINDOWS, room + 1);
  const step = windows > 1 ? Math.min(horizon, Math.floor(room / (windows - 1))) : horizon;
  return { windows, step };
}

const horizonOf = (request, collapse) => request.horizon ?? collapse.usualHorizon;

function reachesInto(collapse, request) {
  const horizon = horizonOf(request, collapse);
  const tested = horizon + ((request.windows ?? USUAL_WINDOWS) - 1) * (request.step ?? horizon);
  return !(tested <= collapse.periodsSince);
}

const isStretchOf = (collapse) => (stretch) => stretch.from === collapse.from && stretch.to === collapse.to;

/** The request with its tests after the collapse, or as it is if they have no room there. */
function movedAfter(collapse, request) {
  const horizon = horizonOf(request, collapse);
  // A test starts from a value after the collapse, and needs a whole horizon after that.
  const room = collapse.periodsSince - 1 - horizon;
  if (room < 0) return request;
  const others = (request.exclude ?? []).filter((stretch) => !isStretchOf(collapse)(stretch));
  return { ...request, ...testsWithin(room, horizon), exclude: [...others, { from: collapse.from, to: collapse.to }] };
}

const rangeOf = ({ from, to, frequency }) => JSON.stringify([from, to, frequency]);

function planAround(collapse, given, mayChange) {
  const request = mayChange && reachesInto(collapse, given) ? movedAfter(collapse, given) : given;
  const across = request !== given && h("a", { href: links.compare(given) }, "Test across the collapse instead");
  const examined = rangeOf(request);
  function verdict() {
    if (rangeOf(request) !== examined) return "With the range changed, the tests may reach into that stretch.";
    if (reachesInto(collapse, request)) {
      return "These tests reach into that stretch, so the ranking says little about normal times.";
    }
    const isLeftOut = request.exclude?.some(isStretchOf(collapse));
    return across && `The tests are set to come after it${isLeftOut ? ", and the models leave it out" : ""}.`;
  }
  const message = h("div");
  let shown;
  function update() {
    const words = verdict();
    // Drawing it again as a field is left would take the link from under the pointer.
    if (words === shown) return;
    shown = words;
    const found = `The series collapsed from ${span(collapse.from, collapse.to)}.`;
    fill(message, words && notice("warn", `${found} ${words} `, !reachesInto(collapse, request) && across));
  }
  update();
  return { request, message, update };
}

/**
 * The `request` to offer, which is changed only if it `mayChange`, a `message` if its tests meet a collapse, and `update`
 * to hold that against the request as the form has changed it.
 */
export async function avoidCollapse(request, series, mayChange, signal) {
  if (series.kind === "exchange_rate") return { request };
  try {
    const collapse = await lastCollapse(request, signal);
    return collapse ? planAround(collapse, request, mayChange) : { request };
  } catch (error) {
    if (error.name === "AbortError") throw error;
    return { request, message: notice("warn", `The series could not be checked for a collapse: ${error.message}`) };
  }
}

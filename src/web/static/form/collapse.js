// Keeping a comparison's tests clear of a collapse, which no model foresees and whose errors would drown all others.

import { path, post, send } from "../lib/api.js";
import { h } from "../lib/dom.js";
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

function planAround(collapse, request, mayChange) {
  const { from, to, periodsSince } = collapse;
  const horizon = request.horizon ?? collapse.usualHorizon;
  const tested = horizon + ((request.windows ?? USUAL_WINDOWS) - 1) * (request.step ?? horizon);
  if (tested <= periodsSince) return { request };

  const found = `The series collapsed from ${span(from, to)}.`;
  // A test starts from a value after the collapse, and needs a whole horizon after that.
  const room = periodsSince - 1 - horizon;
  if (!mayChange || room < 0) {
    const effect = "These tests reach into that stretch, so the ranking says little about normal times.";
    return { request, message: notice("warn", `${found} ${effect}`) };
  }
  const others = (request.exclude ?? []).filter((stretch) => stretch.from !== from || stretch.to !== to);
  const across = h("a", { href: links.compare(request) }, "Test across the collapse instead");
  return {
    request: { ...request, ...testsWithin(room, horizon), exclude: [...others, { from, to }] },
    message: notice("warn", `${found} The tests are set to come after it, and the models leave it out. `, across),
  };
}

/** The `request` to offer, which is changed only if it `mayChange`, and a `message` if its tests met a collapse. */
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

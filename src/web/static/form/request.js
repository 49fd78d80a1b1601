// What the forms for a fit and a backtest share: the request from the address, common fields, and submitting.

import { describeSeries, post } from "../lib/api.js";
import { h, uniqueId } from "../lib/dom.js";
import { count, sentence, seriesName, span, words } from "../lib/format.js";
import { go, links, remember } from "../lib/router.js";
import { curlCard, jobCommand } from "../parts/curl.js";
import { pageHead } from "../parts/layout.js";
import { problemNotice } from "../parts/notice.js";
import { choice, entry, named } from "./fields.js";

/** From coarse to fine. */
export const FREQUENCIES = ["yearly", "quarterly", "monthly", "weekly", "business_daily", "daily"];

export async function readRequest(query, signal) {
  let request;
  try {
    request = JSON.parse(query.get("request")) ?? {};
  } catch {
    throw new Error("This link is damaged or cut short. Open the series and start again.");
  }
  const [id] = [request.series].flat();
  const series = id && (await describeSeries(id, signal));
  if (!series) throw new Error(id ? `There is no series "${id}".` : "Choose a series first.");
  return { request, series };
}

export function requestHead(title, series) {
  const facts = [words(series.frequency), span(series.start, series.end), count(series.count, "value")];
  return pageHead(title, { back: [links.series(series.id), seriesName(series)], facts });
}

export function horizonField(request, series) {
  const usual = { yearly: "4", daily: "30", business_daily: "30" }[series.frequency] ?? "One year";
  return entry(request, "horizon", "Periods ahead", { kind: "number", placeholder: usual });
}

export function dataFields(request, series) {
  const coarser = FREQUENCIES.slice(0, FREQUENCIES.indexOf(series.frequency)).reverse();
  const aggregates = [
    [undefined, "As suits the series"],
    ["sum", "Sum"],
    ["mean", "Mean"],
    ["last", "Last value"],
  ];
  return [
    entry(request, "from", "Use data from", { placeholder: series.start }),
    entry(request, "to", "Use data up to", { placeholder: series.end }),
    entry(request, "levels", "Intervals, in percent", { kind: "numbers", placeholder: "80, 95" }),
    coarser.length > 0 && [
      choice(request, "frequency", "Frequency", [[undefined, "As stored"], ...named(...coarser)]),
      choice(request, "aggregate", "Combine periods by", aggregates),
    ],
  ];
}

/** The part of the form that a refusal names in its first words, as in `regressors[1].lag: …`. */
function placeOf(form, detail) {
  const opening = detail.replace(/^(in|without the) /, "").match(/^[\w.[\]]+/)?.[0] ?? "";
  const narrow = (place, name) => {
    if (/^\d+$/.test(name)) return place.querySelectorAll(".row")[name] ?? place;
    const named = [...place.querySelectorAll(`[data-field="${name}"]`)].filter((field) => !field.closest("[hidden]"));
    return named.find((field) => place !== form || !field.closest(".row")) ?? place;
  };
  const place = (opening.match(/\w+/g) ?? []).reduce(narrow, form);
  return place === form ? null : place;
}

/** Shows a refusal at its field if it has one, and returns how to take it away again. */
function showRefusal(form, actions, error) {
  const place = placeOf(form, error.message);
  if (!place) {
    const message = problemNotice(error);
    actions.before(message);
    return () => message.remove();
  }
  const message = h(
    "p.field-error",
    { role: "alert", id: uniqueId() },
    sentence(error.message.replace(/^[\w.[\]]+: /, "")),
  );
  const control = place.querySelector("input, select, button");
  place.closest("details")?.setAttribute("open", "");
  place.append(message);
  control.setAttribute("aria-errormessage", message.id);
  control.ariaInvalid = String(place.matches(".field"));
  control.focus();
  return () => {
    message.remove();
    control.ariaInvalid = null;
  };
}

/** `body` gives the request as it stands, and `address` the console's link to a form that holds it. */
export function requestForm({ route, body, address, label, onedit }, ...sections) {
  const curl = curlCard(() => jobCommand(route, body()));
  const button = h("button.primary", null, label);
  const actions = h("div.actions.submit", null, button);
  let clear;
  async function onsubmit(event) {
    event.preventDefault();
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    clear?.();
    remember(address(body()));
    try {
      const job = await post(route, body());
      if (form.isConnected) go(links.job(job.id));
    } catch (error) {
      clear = showRefusal(form, actions, error);
    }
    button.ariaDisabled = null;
  }
  function edited() {
    curl.update();
    onedit?.();
  }
  const form = h("form", { onsubmit, oninput: edited, onchange: edited }, sections, actions);
  // The browser can point at an empty field only if it is in sight.
  form.addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);
  return [form, curl];
}

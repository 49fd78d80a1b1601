// Importing a file: a dry run shows how it was read, the user corrects any guess, and only then is it stored.

import { readingFields } from "../form/reading.js";
import { redirectFields, storingFields } from "../form/storing.js";
import { knownSeries } from "../lib/api.js";
import { fill, h, latestOnly } from "../lib/dom.js";
import { count, sentence } from "../lib/format.js";
import { groupsOf, importRequests, rehearse, uploadAll } from "../lib/imports.js";
import { go } from "../lib/router.js";
import { isSpeltOut } from "../lib/suspects.js";
import { curlCard, importCommand } from "../parts/curl.js";
import { dropZone, waiting } from "../parts/drop.js";
import { overwritesCard, suspectsCard } from "../parts/import-effects.js";
import { importPreview } from "../parts/import-preview.js";
import { card, pageHead } from "../parts/layout.js";
import { actionButton, problemNotice, warningList } from "../parts/notice.js";
import { showImported } from "./imported.js";

const NOTHING_FOUND = { series: [], warnings: [], sums: {} };

function describe({ format, layout, skipped }) {
  return [
    h("p", null, h("strong", null, `${format.toUpperCase()}: `), sentence(layout)),
    skipped.length > 0 && h("p", null, h("strong", null, "Left out: "), sentence(skipped.join("; "))),
  ];
}

/** Doubtful values and skipped numbers have their own places on the page. */
const isNews = (warning) => !isSpeltOut(warning) && warning.code !== "numbers_skipped";

/** The server's advice names its options; here they are controls. */
function inFormTerms({ message }) {
  const advice = /set (prefix or id|id or prefix|prefix) to keep/;
  const pointing = /import (the label|it) with only and id=(\S+?)(,| to undo)/;
  return {
    message: message
      .replace(advice, "change the id under “How to store it” to keep")
      .replace(pointing, "point $1 at $2 under “How to store it”$3"),
  };
}

function skip() {
  waiting.shift();
  go("#/import");
}

export async function importView({ signal }) {
  const [file] = waiting;
  if (!file) return [pageHead("Import a file"), dropZone()];

  const stored = await knownSeries(signal);
  const options = { kind: "auto" };
  const labels = { redirects: [] };
  const unticked = new Set();
  const nextSignal = latestOnly();
  let found = NOTHING_FOUND;
  let previewing;

  const ticked = () => found.series.filter(({ key }) => !unticked.has(key));
  const requests = () => importRequests(options, ticked(), found.series.length);
  const [outcome, list, effects, layout] = [h("div"), h("div"), h("div.stack"), h("div")];
  const reading = readingFields(options, preview);
  const storing = storingFields(options, preview);
  const redirects = redirectFields(labels, preview);
  const store = actionButton("Import", confirm, ".primary");
  const curl = curlCard(() =>
    requests()
      .map((request) => importCommand(file, request))
      .join("\n"),
  );

  function tally() {
    store.textContent = found.series.length > 0 ? `Import ${count(ticked().length, "series", "series")}` : "Import";
    store.disabled = ticked().length === 0;
    fill(effects, suspectsCard(ticked(), found.warnings), overwritesCard(ticked(), signal));
    storing.update(found.series);
    curl.update();
  }
  function preview() {
    previewing = dryRun();
  }
  function showFound(answer) {
    // A tick must outlast a change of prefix.
    const series = answer.series.map((one) => ({ ...one, key: one.name }));
    found = { ...answer, series };
    const newFirst = series.toSorted((a, b) => stored.lacks(b.id) - stored.lacks(a.id));
    fill(outcome, warningList(answer.warnings.filter(isNews).map(inFormTerms)));
    fill(list, importPreview(series, { unticked, stored }, tally));
    fill(layout, describe(answer.interpretation));
    redirects.update(stored.isEmpty ? [] : newFirst);
  }
  function showRefusal(error) {
    found = NOTHING_FOUND;
    fill(outcome, problemNotice(error));
    fill(list);
    fill(layout);
  }
  async function dryRun() {
    const latest = nextSignal();
    list.ariaBusy = "true";
    const answer = await rehearse(file, options, labels.redirects ?? [], latest).catch((error) => ({ error }));
    if (latest.aborted) return;
    list.ariaBusy = null;
    if (answer.error) showRefusal(answer.error);
    else showFound(answer);
    reading.update(answer.interpretation);
    tally();
  }
  async function confirm() {
    // Leaving a field for this button starts a dry run, and `only` must name the ids that it finds.
    await previewing;
    if (store.disabled) return;
    const groups = await groupsOf(file, options, ticked(), found);
    const answer = await uploadAll(file, requests());
    if (waiting[0] === file) waiting.shift();
    if (store.isConnected) showImported(file, answer, groups);
  }

  const cancel = h("button", { type: "button", onclick: skip }, waiting.length > 1 ? "Skip this file" : "Cancel");
  const facts = [
    file.name,
    "Nothing is stored yet",
    waiting.length > 1 && `${count(waiting.length - 1, "more file")} to come`,
  ];
  fill(list, h("section.card", null, h("p.empty", { role: "status" }, "Reading the file…")));
  tally();
  preview();
  return [
    pageHead("Check the import", { facts, actions: [store, cancel] }),
    outcome,
    list,
    effects,
    card("How to store it", {}, storing, redirects),
    card("How it was read", { about: "Change anything that is wrong, and the preview follows." }, layout, reading),
    curl,
  ];
}

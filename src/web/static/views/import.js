// Importing a file: a dry run shows how it was read, the user corrects any guess, and only then is it stored.

import { readingFields } from "../form/reading.js";
import { redirectFields, storingFields } from "../form/storing.js";
import { knownSeries } from "../lib/api.js";
import { fill, h, latestOnly } from "../lib/dom.js";
import { count, sentence } from "../lib/format.js";
import { groupsOf, importRequests, rehearse, storedId, uploadAll } from "../lib/imports.js";
import { allPlans } from "../lib/plans.js";
import { go } from "../lib/router.js";
import { isSpeltOut } from "../lib/suspects.js";
import { IMPORT_CONTROLS } from "../lib/wording.js";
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

/** The option that settles each refusal. */
const REMEDIES = {
  ambiguous_date: "date_order",
  ambiguous_number: "decimal",
  duplicate_period: "only",
  frequency_mismatch: "frequency",
  missing_year: "year",
  no_table: "sheet",
  unreadable_cell: "only",
};

/** A button that leads to the control among `fields` that settles this refusal. */
function remedy({ code }, fields) {
  const option = REMEDIES[code];
  const control = option && fields.querySelector(`[data-field="${option}"] :is(input, select)`);
  return (
    control &&
    h(
      "div.actions",
      null,
      actionButton(`Go to “${IMPORT_CONTROLS[option]}”`, () => control.focus()),
    )
  );
}

/** A stored kind may be the user's own choice, so only another choice of theirs changes it. */
function withStoredKind(one, stored, chosenKind) {
  const storedKind = stored.find(storedId(one))?.kind;
  const keepsKind = chosenKind === "auto" && Boolean(storedKind) && storedKind !== one.kind;
  return { ...one, storedKind, keepsKind, kind: keepsKind ? storedKind : one.kind };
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
  const [outcome, list, effects, layout] = [h("div.stack"), h("div"), h("div.stack"), h("div")];
  const reading = readingFields(options, preview);
  const storing = storingFields(options, preview);
  const redirects = redirectFields(labels, preview);
  const store = actionButton("Import", storeOnce, ".primary");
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
    const series = answer.series.map((one) => ({ ...withStoredKind(one, stored, options.kind), key: one.name }));
    found = { ...answer, series };
    const newFirst = series.toSorted((a, b) => stored.lacks(b.id) - stored.lacks(a.id));
    fill(outcome, warningList(answer.warnings.filter(isNews)));
    fill(list, importPreview(series, { unticked, stored }, tally));
    fill(layout, describe(answer.interpretation));
    redirects.update(stored.isEmpty ? [] : newFirst);
  }
  function showRefusal(error) {
    found = NOTHING_FOUND;
    fill(outcome, problemNotice(error), remedy(error, reading));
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
    const [groups, plans] = await Promise.all([groupsOf(file, options, ticked(), found), allPlans()]);
    const answer = await uploadAll(file, requests());
    if (waiting[0] === file) waiting.shift();
    if (store.isConnected) await showImported(file, answer, groups, plans);
  }
  async function storeOnce() {
    // A file that is on its way cannot be called back.
    cancel.disabled = true;
    await confirm().finally(() => (cancel.disabled = false));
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
    effects,
    list,
    card("How to store it", {}, storing, redirects),
    card("How it was read", { about: "Change anything that is wrong, and the preview follows." }, layout, reading),
    curl,
  ];
}

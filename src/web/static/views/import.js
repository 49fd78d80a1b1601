// Importing a file: a dry run shows how it was read, the user corrects any guess, and only then is it stored.

import { choice, entry, named } from "../form/fields.js";
import { readingFields } from "../form/reading.js";
import { pairs, post } from "../lib/api.js";
import { fill, h, latestOnly } from "../lib/dom.js";
import { count, sentence } from "../lib/format.js";
import { go, links, show } from "../lib/router.js";
import { curlCard, importCommand } from "../parts/curl.js";
import { dropZone, waiting } from "../parts/drop.js";
import { importPreview } from "../parts/import-preview.js";
import { card, pageHead } from "../parts/layout.js";
import { actionButton, problemNotice, warningList } from "../parts/notice.js";
import { table } from "../parts/table.js";
import { SERIES_COLUMNS } from "./series-list.js";

/** Options go in the form, because a long `only` would not fit in an address. */
function upload(file, options, signal) {
  const form = new FormData();
  for (const [name, value] of pairs(options)) form.append(name, value);
  form.append("file", file);
  return post("v1/imports", form, signal);
}

function finish(file, { series, added, revised }) {
  const changes = added + revised > 0 ? `${count(added, "new value")}, ${revised} changed` : "nothing had changed";
  const done = `Imported ${count(series.length, "series", "series")} from ${file.name}: ${changes}.`;
  if (waiting.length > 0) return go("#/import", done);
  if (series.length === 1) return go(links.series(series[0].id), done);
  show(
    pageHead("Import finished", { facts: [done], actions: h("a.button", { href: "#/" }, "All series") }),
    card("Choose a series to forecast", {}, table("Imported series", SERIES_COLUMNS, series)),
  );
}

function storingFields(options, onchange) {
  const kinds = [
    [undefined, "Not stated"],
    ["arrivals", "Arrivals or other counts"],
    ...named("exchange_rate", "other"),
  ];
  const modes = [
    [undefined, "Add to it"],
    ["replace", "Replace it"],
  ];
  return [
    choice(options, "kind", "Kind of figures", kinds, { onchange, hint: "Counts are never forecast below zero." }),
    choice(options, "mode", "If a series is already stored", modes, { onchange }),
    entry(options, "prefix", "Start each id with", { onchange, placeholder: "Nothing" }),
  ];
}

export async function importView() {
  const [file] = waiting;
  if (!file) return [pageHead("Import a file"), dropZone()];

  const [options, unticked, nextSignal] = [{}, new Set(), latestOnly()];
  const [outcome, layout, found] = [h("div"), h("div"), h("div")];
  const reading = readingFields(options, preview);
  const idField = entry(options, "id", "Series id", { onchange: preview, placeholder: "From its name" });
  let series = [];
  const ticked = () => series.filter(({ key }) => !unticked.has(key));
  const chosen = () => ({ ...options, only: ticked().length < series.length ? ticked().map(({ id }) => id) : null });
  const curl = curlCard(() => importCommand(file, chosen()));

  function tally() {
    store.textContent = series.length > 0 ? `Import ${count(ticked().length, "series", "series")}` : "Import";
    store.disabled = ticked().length === 0;
    idField.hidden = series.length !== 1 && !options.id;
    curl.update();
  }
  let previewing;
  function preview() {
    previewing = dryRun();
  }
  async function dryRun() {
    const [signal, prefix] = [nextSignal(), options.prefix ?? ""];
    found.ariaBusy = "true";
    const answer = await upload(file, { ...options, dry_run: true }, signal).catch((error) => ({ error }));
    if (signal.aborted) return;
    const { error, interpretation, warnings } = answer;
    // A tick must outlast a change of prefix.
    series = (answer.series ?? []).map((one) => ({ ...one, key: one.id.slice(prefix.length) }));
    found.ariaBusy = null;
    fill(outcome, error ? problemNotice(error) : warningList(warnings));
    fill(found, !error && importPreview(series, unticked, tally));
    fill(layout, !error && describe(interpretation));
    reading.update(interpretation);
    tally();
  }
  async function confirm() {
    // Leaving a field for this button starts a dry run, and `only` must name the ids that it finds.
    await previewing;
    if (store.disabled) return;
    const answer = await upload(file, chosen());
    if (waiting[0] === file) waiting.shift();
    if (store.isConnected) finish(file, answer);
  }
  function skip() {
    waiting.shift();
    go("#/import");
  }
  const store = actionButton("Import", confirm, ".primary");
  const actions = [
    store,
    h("button", { type: "button", onclick: skip }, waiting.length > 1 ? "Skip this file" : "Cancel"),
  ];
  const facts = [
    file.name,
    "Nothing is stored yet",
    waiting.length > 1 && `${count(waiting.length - 1, "more file")} to come`,
  ];
  fill(found, h("section.card", null, h("p.empty", { role: "status" }, "Reading the file…")));
  tally();
  preview();
  return [
    pageHead("Check the import", { facts, actions }),
    outcome,
    found,
    card("How it was read", { about: "Change anything that is wrong, and the preview follows." }, layout, reading),
    card("How to store it", {}, h("div.fields", null, storingFields(options, preview), idField)),
    curl,
  ];
}

function describe({ format, layout, skipped }) {
  return [
    h("p", null, h("strong", null, `${format.toUpperCase()}: `), sentence(layout)),
    skipped.length > 0 && h("p", null, h("strong", null, "Left out: "), sentence(skipped.join("; "))),
  ];
}

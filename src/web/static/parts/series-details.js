// A series' name, kind, unit and tags, to see and to change.

import { choice, entry } from "../form/fields.js";
import { patch, path } from "../lib/api.js";
import { KIND_NAMES } from "../lib/format.js";
import { go, links } from "../lib/router.js";
import { foldedCard } from "./layout.js";
import { actionForm } from "./notice.js";

export function detailsCard(series) {
  const loaded = { name: series.name, kind: series.kind, unit: series.unit, tags: series.tags };
  const details = { ...loaded };
  async function save() {
    // Only what was edited is sent, so that an older tab undoes nothing. Null clears a field that was left blank.
    const edited = Object.keys(loaded).filter((name) => details[name] !== loaded[name]);
    const changes = Object.fromEntries(edited.map((name) => [name, details[name] ?? null]));
    await patch(path`v1/series/${series.id}`, changes);
    go(links.series(series.id), "Saved.");
  }
  const fields = [
    entry(details, "name", "Name", { placeholder: series.id }),
    choice(details, "kind", "Kind", Object.entries(KIND_NAMES)),
    entry(details, "unit", "Unit", { placeholder: "e.g. visits" }),
    entry(details, "tags", "Tags", { kind: "words", placeholder: "e.g. airport, bali" }),
  ];
  return foldedCard("Name, kind and tags", false, actionForm("Save", save, fields));
}

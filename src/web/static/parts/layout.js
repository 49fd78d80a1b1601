// The frames that every view is made of.

import { fill, h } from "../lib/dom.js";
import { problemNotice } from "./notice.js";

const actionRow = (actions) => actions && h("div.actions", null, actions);

/** `back` is a link's address and text; `facts` stand in a line under the title. */
export function pageHead(title, { back, facts = [], actions } = {}) {
  const known = facts.filter(Boolean).map((fact) => h("li", null, fact));
  return h(
    "div.page-head",
    null,
    h(
      "div",
      null,
      back && h("a.back", { href: back[0] }, back[1]),
      h("h1", { tabindex: -1 }, title),
      known.length > 0 && h("ul.facts", null, known),
    ),
    actionRow(actions),
  );
}

export function card(title, { about, actions }, ...content) {
  const heading = h("div", null, h("h2", null, title), about && h("p.muted", null, about));
  return h("section.card", null, h("div.card-head", null, heading, actionRow(actions)), content);
}

/** A card that opens on demand. */
export const foldedCard = (title, open, ...content) =>
  h("details.card", { open }, h("summary", null, h("h2", null, title)), content);

/** Headline figures: each is a label, a value and a note. */
export function tiles(entries) {
  const tile = ([label, value, note]) =>
    h("div", null, h("dt", null, label), h("dd.figure", null, value), h("dd.muted", null, note));
  return h("dl.tiles", null, entries.filter(Boolean).map(tile));
}

/** A place for `content`, a promise, so that the rest of the page need not wait for it or fail with it. */
export function deferred(meanwhile, content) {
  const place = h("div.stack", null, meanwhile && h("p.empty", { role: "status" }, meanwhile));
  content.catch(problemNotice).then((nodes) => fill(place, nodes));
  return place;
}

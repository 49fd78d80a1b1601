// Getting files from the user: dropped anywhere on the page, or chosen.

import { send } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { go } from "../lib/router.js";
import { actionButton } from "./notice.js";

/** The files that wait for review, the current one first. */
export const waiting = [];

function review(files) {
  waiting.splice(0, waiting.length, ...files);
  go("#/import");
}

export function acceptDrops() {
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop") review(event.dataTransfer.files);
    });
  }
}

export function dropZone() {
  const input = h("input", { type: "file", multiple: true, hidden: true, onchange: () => review(input.files) });
  async function example() {
    review([new File([await (await send("console/example.csv")).blob()], "visitors-to-australia.csv")]);
  }
  return h(
    "section.drop",
    null,
    h("h2", null, "Drop a file here"),
    h(
      "p.muted",
      null,
      "CSV, Excel, ODS or JSON, just as you downloaded it. You see how it was read before anything is stored.",
    ),
    h(
      "div.actions",
      null,
      h("button.primary", { type: "button", onclick: () => input.click() }, "Choose a file"),
      actionButton("Try an example", example),
    ),
    input,
  );
}

// The command that does what the console does.

import { path, withQuery } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { currentKey } from "../lib/key.js";
import { foldedCard } from "./layout.js";
import { actionButton } from "./notice.js";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function command(address, ...rest) {
  // The key itself stays off the screen and the clipboard.
  const key = currentKey() ? ['-H "Authorization: Bearer $RAMAL_API_KEY"'] : [];
  return [`curl --fail-with-body ${quoted(new URL(address, document.baseURI).href)}`, ...key, ...rest].join(" \\\n  ");
}

export const readCommand = (address) => command(address);

export const jobCommand = (route, request) => command(`${route}?wait=600`, `-d ${quoted(JSON.stringify(request))}`);

export const runCommand = (plan) => command(path`v1/plans/${plan}/runs?wait=600`, "-X POST");

export const importCommand = (file, options) =>
  command(withQuery("v1/imports", options), `--data-binary ${quoted(`@${file.name}`)}`);

/** `update` on the result writes the command again. */
export function curlCard(write) {
  const code = h("pre", { tabindex: 0 }, write());
  const outcome = h("span.muted", { role: "status" });
  async function copy() {
    try {
      await navigator.clipboard.writeText(code.textContent);
      outcome.textContent = "Copied";
    } catch {
      // Over plain HTTP to another machine there is no clipboard API.
      getSelection().selectAllChildren(code);
      outcome.textContent = document.execCommand("copy") ? "Copied" : "Selected; copy it with your keyboard";
    }
  }
  function update() {
    code.textContent = write();
    outcome.textContent = "";
  }
  const actions = h("div.actions", null, actionButton("Copy", copy), outcome);
  return Object.assign(foldedCard("The same with curl", false, code, actions), { update });
}

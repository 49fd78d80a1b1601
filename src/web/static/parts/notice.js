// Messages: what went well, what to check, and what went wrong.

import { fill, h } from "../lib/dom.js";
import { sentence } from "../lib/format.js";

/** `tone` is good, warn, bad or plain. */
export const notice = (tone, ...content) =>
  h(`div.notice.${tone}`, { role: tone === "bad" ? "alert" : "status" }, content);

export const problemNotice = (error) => error.name !== "AbortError" && notice("bad", sentence(error.message));

export const badge = (tone, text) => h(`span.badge.${tone}`, null, text);

export function warningList(warnings) {
  const item = (warning) => h("li", null, sentence(warning.message));
  const distinct = [...new Map(warnings.map((warning) => [warning.message, warning])).values()];
  const [first, rest] = [distinct.slice(0, 4), distinct.slice(4)];
  const more =
    rest.length > 0 && h("details", null, h("summary", null, `${rest.length} more`), h("ul", null, rest.map(item)));
  return first.length > 0 && notice("warn", h("ul", null, first.map(item)), more);
}

/** A button that cannot be pressed twice at once, and that shows its failure beside its group. */
export function actionButton(label, action, style = "") {
  const failure = h("div.failure");
  async function onclick() {
    if (button.ariaDisabled) return;
    // `disabled` would take the keyboard's focus away.
    button.ariaDisabled = "true";
    failure.remove();
    try {
      await action();
    } catch (error) {
      (button.closest(".page-head, .card-head, .actions") ?? button).after(fill(failure, problemNotice(error)));
    }
    button.ariaDisabled = null;
  }
  const button = h(`button${style}`, { type: "button", onclick }, label);
  return button;
}

/** Fields and a button that Enter presses too. It cannot be sent twice at once, and shows its failure below. */
export function actionForm(label, action, fields, { style = "", beside } = {}) {
  const button = h(`button${style}`, null, label);
  const failure = h("div.failure");
  async function onsubmit(event) {
    event.preventDefault();
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    fill(failure);
    try {
      await action();
    } catch (error) {
      fill(failure, problemNotice(error));
    }
    button.ariaDisabled = null;
  }
  return h("form.inline", { onsubmit }, fields, h("div.actions", null, button, beside), failure);
}

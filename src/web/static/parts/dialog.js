// A form in a dialog.

import { h, uniqueId } from "../lib/dom.js";
import { actionForm } from "./notice.js";

/**
 * Opens it. It closes once `action` has succeeded; after a refusal it stays, with what was typed.
 * @param {string} title
 * @param {unknown[]} fields
 * @param {string} label Of the button that does `action`.
 * @param {() => Promise<unknown>} action
 * @returns {HTMLDialogElement}
 */
export function formDialog(title, fields, label, action) {
  async function submit() {
    await action();
    dialog.close();
  }
  const heading = h("h2", { id: uniqueId() }, title);
  const cancel = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const form = actionForm(label, submit, [heading, fields], { style: ".primary", beside: cancel });
  /** @type {HTMLDialogElement} */
  const dialog = h("dialog", { "aria-labelledby": heading.id, onclose: () => dialog.remove() }, form);
  document.querySelector("main")?.append(dialog);
  dialog.showModal();
  return dialog;
}

// Labelled controls that write into one field of an object. A blank control leaves its field out.

import { readings } from "../lib/amounts.js";
import { fill, h, uniqueId } from "../lib/dom.js";
import { words } from "../lib/format.js";

export function assign(object, name, value) {
  if (value === undefined) delete object[name];
  else object[name] = value;
}

function labelled(name, label, hint, control) {
  control.id = uniqueId();
  const help = hint && h("p.hint", { id: `${control.id}-hint` }, hint);
  if (help) control.setAttribute("aria-describedby", help.id);
  return h("div.field", { "data-field": name }, h("label", { for: control.id }, label), control, help);
}

/** Options for `choice` from the API's names. */
export const named = (...names) => names.map((name) => [name, words(name)]);

/** `options` are pairs of a JSON value, or undefined for the default, and its label. */
export function choice(object, name, label, options, { hint, onchange } = {}) {
  const isCurrent = ([value]) => JSON.stringify(value) === JSON.stringify(object[name] ?? undefined);
  // A request made through the API may hold a value that is not on offer; it is kept.
  const isKnown = object[name] == null || options.some(isCurrent);
  const all = isKnown ? options : [...options, [object[name], JSON.stringify(object[name])]];
  const select = h(
    "select",
    null,
    all.map((option) => h("option", { selected: isCurrent(option) }, option[1])),
  );
  select.addEventListener("change", () => {
    assign(object, name, all[select.selectedIndex][0]);
    onchange?.();
  });
  return labelled(name, label, hint, select);
}

// Text that cannot be read is sent as it is, and the API says what is wrong with it.
const toNumber = (text) => (text.trim() && Number.isFinite(Number(text)) ? Number(text) : text);

/** A count has no decimals, so both `1,000` and `1.000` are a thousand. */
const toCount = (text) => (readings(text).length > 0 ? Math.max(...readings(text)) : text);

/** How each kind of entry is read and written. */
const KINDS = {
  text: { read: (text) => text },
  number: { read: toCount, inputmode: "decimal" },
  numbers: {
    read: (text) =>
      text
        .split(/[\s,;%]+/)
        .filter(Boolean)
        .map(toNumber),
    write: (list) => [list].flat().join(", "),
  },
  words: {
    read: (text) => text.split(/\s*,\s*/).filter(Boolean),
    write: (list) => list.join(", "),
  },
  settings: {
    read: (text) =>
      Object.fromEntries(
        text
          .split(",")
          .map((pair) => pair.split("="))
          .map(([name, value = ""]) => [name.trim(), toNumber(value)]),
      ),
    write: (settings) =>
      Object.entries(settings)
        .map((pair) => pair.join(" = "))
        .join(", "),
  },
};

export function entry(object, name, label, { kind = "text", hint, onchange, ...attributes } = {}) {
  const { read, write = String, inputmode } = KINDS[kind];
  const value = object[name] == null ? "" : write(object[name]);
  const input = h("input", {
    type: "text",
    value,
    inputmode,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    ...attributes,
  });
  input.addEventListener("input", () =>
    assign(object, name, input.value.trim() ? read(input.value.trim()) : undefined),
  );
  if (onchange) input.addEventListener("change", onchange);
  return labelled(name, label, hint, input);
}

/** Rows for the list `object[name]`. `additions` maps each button's label to the item that it adds. */
export function rowList(object, name, { title, about, additions, row }) {
  const items = object[name] ?? [];
  const list = h("div.rows");
  function changed() {
    assign(object, name, items.length > 0 ? items : undefined);
    list.dispatchEvent(new Event("change", { bubbles: true }));
  }
  function line(item) {
    function onclick() {
      items.splice(items.indexOf(item), 1);
      element.remove();
      buttons[0].focus();
      changed();
    }
    const element = h(
      "div.row",
      null,
      h("div.fields", null, row(item)),
      h("button.quiet", { type: "button", onclick }, "Remove"),
    );
    return element;
  }
  const buttons = Object.entries(additions).map(([label, template]) => {
    function onclick() {
      items.push(structuredClone(template));
      list
        .appendChild(line(items.at(-1)))
        .querySelector("input, select")
        .focus();
      changed();
    }
    return h("button.add", { type: "button", onclick }, label);
  });
  const parts = [
    h("legend", null, title),
    h("p.muted", null, about),
    fill(list, items.map(line)),
    h("div.actions", null, buttons),
  ];
  return h("fieldset", { "data-field": name }, parts);
}

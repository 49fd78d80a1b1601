// Saving what the API answers. A plain link could not carry the key.

import { send } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { actionButton } from "./notice.js";

export function save(name, blob) {
  const address = URL.createObjectURL(blob);
  h("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

function downloadButton(label, name, address, format) {
  return actionButton(label, async () => {
    const response = await send(address, { query: { format } });
    save(`${name}.${format}`, await response.blob());
  });
}

export const csvButton = (name, address, label = "Download CSV") => downloadButton(label, name, address, "csv");

export const workbookButton = (name, address) => downloadButton("Download workbook", name, address, "xlsx");

/** @type {(name: string, address: string, lang: string, label: string) => HTMLElement} */
export const reportButton = (name, address, lang, label) =>
  actionButton(label, async () =>
    save(`${name}-${lang}.html`, await (await send(address, { query: { lang } })).blob()),
  );

/** For rows that the API has only as JSON. As in its own CSV, text cannot run as a spreadsheet's formula. */
export function rowsButton(name, rows) {
  const cell = (value) =>
    typeof value === "string" ? `"${value.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"` : (value ?? "");
  const lines = () => [Object.keys(rows[0]), ...rows.map(Object.values)].map((line) => `${line.map(cell).join(",")}\n`);
  return actionButton("Download CSV", () => save(`${name}.csv`, new Blob(lines(), { type: "text/csv" })));
}

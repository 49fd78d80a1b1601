// The controls that override the importer's guesses. Each shows what was guessed.

import { fill, h } from "../lib/dom.js";
import { IMPORT_CONTROLS } from "../lib/wording.js";
import { choice, entry, named } from "./fields.js";
import { FREQUENCIES } from "./request.js";

const GUESSES = {
  frequency: [IMPORT_CONTROLS.frequency, named(...FREQUENCIES)],
  decimal: [
    IMPORT_CONTROLS.decimal,
    [
      ["point", "1,234.5"],
      ["comma", "1.234,5"],
    ],
  ],
  date_order: [
    IMPORT_CONTROLS.date_order,
    [
      ["dmy", "Day, month, year"],
      ["mdy", "Month, day, year"],
      ["ymd", "Year, month, day"],
    ],
  ],
  delimiter: [
    IMPORT_CONTROLS.delimiter,
    [
      [",", "Comma"],
      [";", "Semicolon"],
      ["tab", "Tab"],
      ["|", "Bar"],
      [" ", "Space"],
    ],
  ],
  encoding: [
    IMPORT_CONTROLS.encoding,
    [
      ["utf-8", "UTF-8"],
      ["utf-16le", "UTF-16"],
      ["windows-1252", "Windows-1252"],
    ],
  ],
};

/** `update` on the result takes a dry run's interpretation, or nothing after a refusal. */
export function readingFields(options, onchange) {
  const menus = Object.entries(GUESSES).map(([name, [label, known]]) => [
    name,
    choice(options, name, label, [[undefined, "Automatic"], ...known], { onchange }),
  ]);
  const sheet = h(
    "div.contents",
    null,
    entry(options, "sheet", IMPORT_CONTROLS.sheet, { onchange, placeholder: "Name or number" }),
  );
  const year = entry(options, "year", IMPORT_CONTROLS.year, { onchange, kind: "number", placeholder: "From the file" });
  const fields = h(
    "div.fields",
    null,
    sheet,
    menus.map(([, field]) => field),
    year,
    entry(options, "only", IMPORT_CONTROLS.only, { onchange, kind: "words", placeholder: "All" }),
  );

  function update(found) {
    for (const [name, field] of menus) {
      if (name in options) continue;
      const guess = found?.[name];
      const label = GUESSES[name][1].find(([value]) => value === guess?.toLowerCase())?.[1] ?? guess;
      field.querySelector("option").textContent = label ? `${label} (detected)` : "Automatic";
      field.hidden = Boolean(found) && !guess && ["delimiter", "encoding"].includes(name);
    }
    if (!found) return;
    year.querySelector("input").placeholder = found.year ? `${found.year} (detected)` : "From the file";
    if ("sheet" in options) return;
    const sheets = [
      [undefined, found.sheet ? `${found.sheet} (detected)` : "Automatic"],
      ["*", "All sheets, joined"],
      ...found.sheets.map((name) => [name, name]),
    ];
    if (!sheet.querySelector("select"))
      fill(sheet, found.sheets.length > 1 && choice(options, "sheet", IMPORT_CONTROLS.sheet, sheets, { onchange }));
  }
  return Object.assign(fields, { update });
}

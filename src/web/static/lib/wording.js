// The server's messages name routes, parameters and JSON types. Here they name the console's controls.

/** The label of the control for each of an import's options. */
export const IMPORT_CONTROLS = {
  date_order: "Order in dates",
  decimal: "Numbers look like",
  delimiter: "Column separator",
  encoding: "Text encoding",
  frequency: "Frequency",
  only: "Read only these series",
  sheet: "Sheet",
  year: "First year",
};

/** @type {(option: keyof typeof IMPORT_CONTROLS) => string} */
const control = (option) => `“${IMPORT_CONTROLS[option]}”`;

/** @type {[RegExp, string][]} */
const REWORDINGS = [
  // What a form sent, as the JSON reader refuses it.
  [/ at line \d+ column \d+$/, ""],
  [/invalid (?:type|value): [a-z ]+ ["`](.*)["`], expected u(?:size|\d+)/, "“$1” is not a whole number of 0 or more"],
  [/invalid (?:type|value): [a-z ]+ ["`](.*)["`], expected i\d+/, "“$1” is not a whole number"],
  [/invalid type: [a-z ]+ ["`](.*)["`], expected f64/, "“$1” is not a number"],
  [/^adjustments\[\d+\]\.(\w+)/, "$1"],
  [/adjustments\[\d+\] \(/g, "the adjustment ("],
  // Routes.
  [/store it with PUT \/v1\/series\/\{id\} or POST \/v1\/imports/, "import it"],
  [/make one with POST \/v1\/fits, without `to`/, "make one on its page"],
  [/see POST \/v1\/plans\/\S+/, "run that plan"],
  [/are at \/v1\/series\/\S+\?version=(\d+)/, "are kept as its version $1"],
  // A fit's settings.
  [/set model\.shocks to ignore to keep it in/, "you can keep it in under “Model settings”"],
  [/set model\.outliers to ignore/, "choose to keep doubtful values under “Model settings”"],
  [/add "exclude": \[.*?\], or use model auto/, "under “Model settings”, exclude that stretch or choose Automatic"],
  [/set model\.returns to none/, "choose Returns under “The series holds”"],
  [/set model\.seasonal to false/, "choose No under “Season”"],
  // An import's options.
  [/set date_order=dmy for the first or date_order=mdy for the second/, `say which under ${control("date_order")}`],
  [/set decimal=point for the first or decimal=comma for the second/, `say which under ${control("decimal")}`],
  [/set decimal if/, `change ${control("decimal")} if`],
  [/set year to (.*), such as year=(\d+)/, `set ${control("year")} to $1, such as $2`],
  [/name one with sheet, or take all with sheet=\*/, `choose one or all under ${control("sheet")}`],
  [/(?:set|give) `?frequency=(\w+)`?/, `choose $1 under ${control("frequency")}`],
  [/`mode=replace`|mode=replace/, "“Replace it”"],
  [/set kind=auto or kind=arrivals/, "choose Arrivals under “Kind of figures”"],
  [/set (?:prefix or id|id or prefix|prefix) to keep/, "change the id under “How to store it” to keep"],
  [/import (the label|it) with only and id=(\S+?)(,| to undo)/, "point $1 at $2 under “How to store it”$3"],
  [/(series|one|want) with only=?/, `$1 under ${control("only")}`],
];

/** @type {(message: string) => string} */
export const inConsoleTerms = (message) =>
  REWORDINGS.reduce((text, [pattern, words]) => text.replace(pattern, words), message);

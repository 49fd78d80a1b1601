// Numbers as people type them, with English or Indonesian marks.

/** Each way of writing a number: its pattern, its thousands mark and its decimal mark. */
const NOTATIONS = [
  { pattern: /^[+-]?(\d+|[1-9]\d{0,2}(,\d{3})+|(?=\.))(\.\d+)?$/, thousands: ",", decimal: "." },
  { pattern: /^[+-]?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?$/, thousands: ".", decimal: "," },
];

/**
 * What the text may mean, the English reading first: `11.833` is 11.833 or 11,833.
 * @param {string} typed
 * @returns {number[]}
 */
export function readings(typed) {
  const text = typed.replaceAll(/\s/g, "").replace("−", "-");
  const fitting = NOTATIONS.filter(({ pattern }) => pattern.test(text));
  return fitting.map(({ thousands, decimal }) => Number(text.replaceAll(thousands, "").replace(decimal, ".")));
}

/**
 * The number that a user typed. Of two readings, it is the one nearer in size to `usual`, a figure of the series.
 * @param {string | undefined} typed
 * @param {string} what Names it in the refusal.
 * @param {number | null} [usual]
 * @returns {number}
 */
export function readAmount(typed, what, usual) {
  const found = readings(typed ?? "");
  if (found.length === 0) throw new Error(`${what} must be a number, such as 7,000,000 or 2.5.`);
  if (!usual) return found[0];
  const distance = (/** @type {number} */ value) => Math.abs(Math.log(Math.abs(value / usual)));
  return found.reduce((best, value) => (distance(value) < distance(best) ? value : best));
}

/**
 * A percentage, with or without its sign.
 * @param {string | undefined} typed
 * @param {string} what
 * @returns {number}
 */
export function readPercent(typed, what) {
  const [value] = readings((typed ?? "").replace(/%\s*$/, ""));
  if (value === undefined) throw new Error(`${what} must be a percentage, such as 10% or −2.5%.`);
  return value;
}

// The doubtful values that a `suspect_value` warning names. Imports and named models give them in no other form.

const SERIES = /^In (\S+), /;
const VALUE = /(\d{4}[\dQ-]*) is (\S+) where about (\S+) was expected/g;

/** Each one's `series`, `period`, `value` and `expected`; none for any other warning. */
export function suspectsIn({ code, message }) {
  if (code !== "suspect_value") return [];
  const series = message.match(SERIES)?.[1];
  const suspect = ([, period, value, expected]) => ({
    series,
    period,
    value: Number(value),
    expected: Number(expected),
  });
  return [...message.matchAll(VALUE)].map(suspect);
}

/** Whether `suspectsIn` has all that the warning says. A long list is cut short, and ends in how many more there are. */
export const isSpeltOut = (warning) => suspectsIn(warning).length > 0 && !/ \d+ more\b/.test(warning.message);

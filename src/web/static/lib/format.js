// Numbers, times and the API's names as people read them.

const NONE = "–";
const english = (value, options) => value.toLocaleString("en-US", options).replace("-", "−");

/** A formatter with the decimals that suit all of `values`, so that a column's points line up. */
export function sameDigits(values, significant = 4) {
  const largest = values.reduce((most, value) => Math.max(most, Math.abs(value ?? 0)), 0);
  const magnitude = largest > 0 ? Math.floor(Math.log10(largest)) : 3;
  const digits = magnitude >= 3 ? 0 : significant - 1 - magnitude;
  const options =
    magnitude < -8 || magnitude > 14
      ? { notation: "scientific", maximumSignificantDigits: significant }
      : { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" };
  return (value) => (value == null ? NONE : english(value, options));
}

export const number = (value) => sameDigits([value])(value);

/** A stored value, with the digits that it was given. */
export const exact = (value) =>
  value && Math.abs(Math.log10(Math.abs(value))) > 15
    ? number(value)
    : english(value, { maximumSignificantDigits: 12 });

export const fixed = (value, digits = 2) =>
  value == null ? NONE : english(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const percent = (value, digits = 1) => (value == null ? NONE : `${fixed(value, digits)}%`);

export const pValue = (value) => (value != null && value < 0.001 ? "< 0.001" : fixed(value, 3));

export const count = (amount, one, many = `${one}s`) => `${fixed(amount, 0)} ${amount === 1 ? one : many}`;

export const when = (time) => new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

export const span = (from, to) => (from === to ? from : `${from} to ${to}`);

/** `business_daily` as "Business daily". */
export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

/** The API's messages start in lower case and have no full stop. A leading name such as `usd-idr` keeps its case. */
export function sentence(text) {
  const opens = /^[a-z]+[ :,]/.test(text);
  return (opens ? text[0].toUpperCase() + text.slice(1) : text) + (/[.?!]$/.test(text) ? "" : ".");
}

export const seriesName = (series) => series.name?.trim() || series.id;

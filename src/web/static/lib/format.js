// Numbers, times and the API's names as people read them.

import { inConsoleTerms } from "./wording.js";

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

/** Enough for an exchange rate as it is quoted. */
const QUOTED_DIGITS = 5;

/** The same for actuals and forecasts, which get a digit more than statistics, or no decimals if they count people. */
export const quotedDigits = (values, isWhole) => sameDigits(isWhole ? [] : values, QUOTED_DIGITS);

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
export function sentence(message) {
  const text = inConsoleTerms(message);
  const opens = /^[a-z]+[ :,]/.test(text);
  return (opens ? text[0].toUpperCase() + text.slice(1) : text) + (/[.?!]$/.test(text) ? "" : ".");
}

export const seriesName = (series) => series.name?.trim() || series.id;

export const KIND_NAMES = { arrivals: "Arrivals", exchange_rate: "Exchange rate", other: "Other figures" };

/** `value` in `format`, with a plus sign unless it is negative or shows as zero. */
export function signed(format, value) {
  const shown = format(value);
  if (value == null) return shown;
  if (!/[1-9]/.test(shown)) return format(0);
  return value > 0 ? `+${shown}` : shown;
}

export const change = (percentage) => signed(percent, percentage);

/** Null unless both are known and `before` is positive. */
export const percentChange = (before, after) => (before > 0 && after != null ? 100 * (after / before - 1) : null);

const MOST_LISTED = 3;

/** "a, b, c and 4 more". */
export function listing(names) {
  const rest = names.length - MOST_LISTED;
  const shown = rest > 0 ? [...names.slice(0, MOST_LISTED), `${rest} more`] : names;
  return new Intl.ListFormat("en-GB").format(shown);
}

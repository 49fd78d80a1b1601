// Calls to the public API. Addresses are relative, so the console also works behind a proxy's path prefix.

import { seriesName } from "./format.js";
import { askForKey, currentKey } from "./key.js";

/** The most items that the API puts on a page. */
const LONGEST_PAGE = 1000;

/** A refusal: `code`, `message` and `jobId` are the problem document's `code`, `detail` and `job_id`. */
export class Problem extends Error {
  constructor(code, detail, jobId) {
    super(detail);
    this.code = code;
    this.jobId = jobId;
  }
}

/** A tagged template that escapes what is put into it: path`v1/series/${id}`. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

/** Each name and value, with a list spread out and blanks left out. */
export const pairs = (options) =>
  Object.entries(options)
    .flatMap(([name, value]) => [value].flat().map((item) => [name, item]))
    .filter(([, value]) => value != null && value !== "");

export function withQuery(address, options = {}) {
  const query = new URLSearchParams(pairs(options)).toString();
  return query ? `${address}${address.includes("?") ? "&" : "?"}${query}` : address;
}

export async function send(address, { query, ...options } = {}) {
  for (;;) {
    const key = currentKey();
    const headers = key ? { Authorization: `Bearer ${key}` } : {};
    const response = await fetch(withQuery(address, query), { ...options, headers }).catch((error) => {
      if (error.name === "AbortError") throw error;
      throw new Problem("unreachable", "The server did not answer. Check that it is running, then try again.");
    });
    if (response.ok) return response;
    if (response.status === 401) {
      if (key !== currentKey() || (await askForKey(Boolean(key)))) continue;
      throw new Problem("key_needed", "This server needs an API key.");
    }
    const problem = await response.json().catch(() => ({}));
    throw new Problem(
      problem.code,
      problem.detail ?? `The server answered with status ${response.status}.`,
      problem.job_id,
    );
  }
}

export async function get(address, query, signal) {
  return (await send(address, { query, signal })).json();
}

/** The items of every page of a list. */
export async function allItems(address, query, signal) {
  const items = [];
  let cursor;
  do {
    const page = await get(address, { ...query, limit: LONGEST_PAGE, cursor }, signal);
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

export async function post(address, body, signal) {
  const payload = body instanceof FormData ? body : JSON.stringify(body);
  return (await send(address, { method: "POST", body: payload, signal })).json();
}

async function write(method, address, body) {
  return (await send(address, { method, body: JSON.stringify(body) })).json();
}

export const put = (address, body) => write("PUT", address, body);
export const patch = (address, body) => write("PATCH", address, body);

/** For `.catch`: null in place of the refusal with this code. */
export const nullIf = (code) => (error) => {
  if (error.code !== code) throw error;
  return null;
};

/** A series' description without its values, or null if it is not stored. */
export async function describeSeries(id, signal) {
  // Ids are listed in byte order, so an id comes first among those that it begins.
  const [first] = (await get("v1/series", { prefix: id, limit: 1 }, signal)).items;
  return first?.id === id ? first : null;
}

/** What one page tells of the stored series. Beyond that page a name is the id, and no series is known to be absent. */
export async function knownSeries(signal) {
  const { items, next_cursor } = await get("v1/series", { limit: LONGEST_PAGE }, signal);
  const byId = new Map(items.map((series) => [series.id, series]));
  return {
    isEmpty: items.length === 0,
    find: (id) => byId.get(id),
    lacks: (id) => !next_cursor && !byId.has(id),
    nameOf: (id) => seriesName(byId.get(id) ?? { id }),
  };
}

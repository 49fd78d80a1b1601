// The requests that import one file. `id` serves one series alone, so each label that continues a stored series under
// another id is a request of its own.

import { describeSeries, pairs, post } from "./api.js";

/** Options go in the form, because a long `only` would not fit in an address. */
export function upload(file, options, signal) {
  const form = new FormData();
  for (const [name, value] of pairs(options)) form.append(name, value);
  form.append("file", file);
  return post("v1/imports", form, signal);
}

/**
 * The options of each request that stores `taken` of the file's `total` series. A `target` is a stored series' id, and
 * a series that `keepsKind` is sent without one.
 */
export function importRequests(options, taken, total) {
  const optionsFor = ({ keepsKind }) => (keepsKind ? { ...options, kind: null } : options);
  const plain = taken.filter(({ target }) => !target);
  const together = (some) => ({
    ...optionsFor(some[0]),
    only: some.length < total ? some.map(({ name }) => name) : options.only,
  });
  const redirect = (one) => ({ ...optionsFor(one), prefix: null, only: one.name, id: one.target });
  const byKind = Map.groupBy(plain, ({ keepsKind }) => Boolean(keepsKind));
  return [...[...byKind.values()].map(together), ...taken.filter(({ target }) => target).map(redirect)];
}

/** Sends the requests in turn, and joins their answers. */
export async function uploadAll(file, requests, signal) {
  const joined = { series: [], warnings: [], added: 0, revised: 0 };
  for (const options of requests) {
    const answer = await upload(file, options, signal);
    const isNew = ({ message }) => !joined.warnings.some((known) => known.message === message);
    joined.series.push(...answer.series);
    joined.warnings.push(...answer.warnings.filter(isNew));
    joined.added += answer.added;
    joined.revised += answer.revised;
  }
  return joined;
}

export const storedId = (series) => series.target ?? series.id;

async function checkTargets(series, signal) {
  for (const one of series.filter(({ target }) => target)) {
    if (!(await describeSeries(one.target, signal))) {
      throw new Error(`There is no stored series “${one.target}” for “${one.name}” to continue.`);
    }
    const other = series.find((other) => other !== one && storedId(other) === one.target);
    if (other) throw new Error(`“${one.name}” and “${other.name}” would both be stored as “${one.target}”.`);
  }
}

/** A dry run's answer, in which each of `redirects`, {label, series}, has been given its `target` and rehearsed there. */
export async function rehearse(file, options, redirects, signal) {
  const dry = { ...options, dry_run: true };
  const answer = await upload(file, dry, signal);
  const targetOf = ({ name }) => redirects.find(({ label }) => label === name)?.series;
  const series = answer.series.map((one) => ({ ...one, target: targetOf(one) }));
  if (!series.some(({ target }) => target)) return answer;

  await checkTargets(series, signal);
  const parts = await uploadAll(file, importRequests(dry, series, series.length), signal);
  const rehearsed = new Map(parts.series.map((one) => [one.id, one]));
  const withEffect = (one) => ({ ...one, ...rehearsed.get(storedId(one)), id: one.id });
  return { ...answer, series: series.map(withEffect), warnings: parts.warnings };
}

/** The sums among `taken` of the file's series, as a hierarchy's groups under their stored ids. */
export async function groupsOf(file, options, taken, found) {
  const only = taken.map(({ name }) => name);
  const { sums } = taken.length < found.series.length ? await upload(file, { ...options, only, dry_run: true }) : found;
  const ids = new Map(taken.map((one) => [one.id, storedId(one)]));
  const stored = (id) => ids.get(id) ?? id;
  return Object.fromEntries(Object.entries(sums).map(([total, parts]) => [stored(total), parts.map(stored)]));
}

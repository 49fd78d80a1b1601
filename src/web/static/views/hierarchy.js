// A hierarchy's result: the grand total, and every group and member under it.

import { get, knownSeries, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, fixed, when } from "../lib/format.js";
import { topGroups } from "../lib/requests.js";
import { csvButton, workbookButton } from "../parts/download.js";
import { fitChart, horizonOf } from "../parts/fit-chart.js";
import { card, deferred, foldedCard, pageHead } from "../parts/layout.js";
import { membersTable, outline } from "../parts/members.js";
import { warningList } from "../parts/notice.js";
import { scenariosSection } from "../parts/scenarios.js";
import { figure, table, text } from "../parts/table.js";
import { YEAR_COLUMNS_ABOUT, twoYears, yearsCard } from "../parts/totals.js";

function accuracyCard(rows, stored) {
  const columns = [
    text("Series", (row) => h("span.name", null, stored.nameOf(row.series))),
    figure("Alone", (row) => fixed(row.base.mase)),
    figure("Adding up", (row) => fixed(row.reconciled.mase), { strong: true }),
  ];
  const about = "MASE on the holdout; lower is better.";
  return rows.length > 0 && card("Accuracy", { about }, table("Accuracy", columns, rows));
}

/** The server's advice is a change to the request's JSON. */
function inPageTerms({ message }) {
  return { message: message.replace(/set model\.outliers to ignore/, "open that series below") };
}

function notesCard(warnings) {
  return (
    warnings.length > 0 &&
    foldedCard(`${count(warnings.length, "note")} on the data`, false, warningList(warnings.map(inPageTerms)))
  );
}

/** `status` says whether it is published. */
export async function hierarchyResult(job, status, signal) {
  const address = path`v1/hierarchies/${job.id}`;
  const [result, stored] = await Promise.all([
    job.kind === "hierarchy" ? job.result : get(address, {}, signal),
    knownSeries(signal),
  ]);
  const members = outline(result.series, topGroups(job.request.groups));
  const [top] = members;
  const ofTop = (row) => row.series === top.series;
  const totals = twoYears(`${address}/totals`, {}, signal);
  const lead = totals.then(({ items }) => yearsCard(`${address}/totals`, { items: items.filter(ofTop) }, signal));
  const list = totals.then((totals) => membersTable(members, totals, stored));
  const notes = totals.then(
    ({ warnings }) => notesCard([...result.warnings, ...warnings]),
    () => notesCard(result.warnings),
  );
  const facts = [
    `${count(members.length, "forecast")} that add up`,
    `Data up to ${result.origin}`,
    `Made ${when(job.finished_at)}`,
  ];
  const actions = [workbookButton(top.series, `${address}/forecast`), csvButton(top.series, `${address}/forecast`)];
  const adjustable = {
    series: members.map((one) => one.series),
    addressOf: () => address,
    nameOf: stored.nameOf,
    horizon: horizonOf(result.forecast),
  };
  return [
    pageHead(stored.nameOf(top.series), { back: ["#/jobs", "Activity"], facts, actions }),
    status,
    deferred("Adding up the years…", lead),
    deferred(null, notes),
    fitChart(top.fit_id, result.forecast.filter(ofTop), { name: top.series, signal }),
    card("Groups and members", { about: YEAR_COLUMNS_ABOUT }, deferred("Adding up the years…", list)),
    scenariosSection(adjustable, {}, signal),
    accuracyCard(result.accuracy, stored),
  ];
}

// Judgement: adjusting a forecast, comparing cases, and publishing one from a plan's page.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { month, shown, value, values } from "./data.js";
import { launch, open } from "./harness.js";

const browser = await launch();
after(() => browser.close());

const arrivals = (values) => ({ kind: "arrivals", start: month(0), values });
const model = { type: "seasonal_naive" };
const sum = (list) => list.reduce((total, amount) => total + amount);
/** What seasonal naive forecasts for 2023. */
const YEAR = sum(values(36).slice(24));

test("adjustments are added in plain words, compared by year, drawn and removed, on a phone", async (t) => {
  const { page, button, field, card, chart, saved, api, showFit, fitsScreen, accessible } = await open(t, browser, {
    width: 375,
  });
  await api("PUT", "/v1/series/bali", arrivals(values(36)));
  await showFit({ series: "bali", model, publish: false });
  const note = "<b>new</b> route";
  await button("Add an adjustment").click();
  await field("Name of the scenario").fill("Official 2023");
  await field("Amount").fill("1.200");
  await field("Periods to build up").fill("2");
  await field("From").fill("2021-06");
  await field("To").fill("2021-08");
  await field("Note").fill(note);
  await button("Save").click();
  await page.getByRole("dialog").getByRole("alert").waitFor();
  assert.deepEqual((await api("GET", "/v1/scenarios")).items, []);
  await field("From").fill("2023-11");
  await field("To").clear();
  await page.getByText("bali: Up by 1,200 in each period, from 2023-11 on, reached in 2 steps.").waitFor();
  await button("Save").click();
  await card("Scenarios").getByText(note).waitFor();
  const { adjustments } = await api("GET", "/v1/scenarios/official-2023");
  assert.deepEqual(adjustments, [{ series: "bali", from: "2023-11", add: 1200, ramp: 2, note }]);
  await chart(/adjusted forecast and the baseline/);
  assert.match(await saved(card("“Official 2023” against the baseline").getByRole("button")), /Baseline/);

  await button("Add an adjustment").click();
  await field("Add it to").selectOption("A new scenario");
  await field("Name of the scenario").fill("Low");
  await field("What changes").selectOption("Raise or lower by a percentage");
  await field("Amount").fill("-10%");
  await button("Save").click();
  const years = page.getByRole("region", { name: "Scenarios by year" });
  await years.getByRole("columnheader", { name: "Low" }).waitFor();
  const figures = await years.locator("tbody tr").first().locator("strong").allInnerTexts();
  assert.deepEqual(figures, [YEAR, 0.9 * YEAR, YEAR + 600 + 1200].map(shown));
  await fitsScreen();
  await accessible();

  await button(/^Remove bali: Down by 10%/).click();
  await page.getByText("This scenario has no adjustments.").waitFor();
  assert.deepEqual((await api("GET", "/v1/scenarios/low")).adjustments, []);
});

test("a plan's page publishes a scenario, which outlasts every later save and is scored", async (t) => {
  const { page, url, button, link, field, card, saved, api, showFit } = await open(t, browser);
  for (const id of ["air", "sea"]) await api("PUT", `/v1/series/${id}`, arrivals(values(36)));
  await api("PUT", "/v1/plans/gates", { batch: { series: ["air", "sea"], model } });
  await api("POST", "/v1/plans/gates/runs?wait=120");
  await page.reload();
  await card("Plans").getByRole("link", { name: "gates" }).click();
  const outlook = page.getByRole("region", { name: "Outlook" });
  await outlook.getByText(shown(YEAR), { exact: true }).first().waitFor();

  await button("Add an adjustment").click();
  await field("Name of the scenario").fill("Route");
  await field("Series to adjust").selectOption("air");
  await field("Amount").fill("100");
  await button("Save").click();
  await button("Publish this scenario").click();
  await outlook
    .getByText(shown(YEAR + 1200), { exact: true })
    .first()
    .waitFor();
  assert.match(await saved(button("Download workbook")), /^PK.*xl\/workbook\.xml/s);

  await button("Edit…").click();
  await field("Periods ahead").fill("6");
  await button("Save and run").click();
  await page.getByRole("dialog").waitFor({ state: "detached" });
  const { scenario, batch } = await api("GET", "/v1/plans/gates");
  assert.deepEqual([scenario, batch], ["route", { series: ["air", "sea"], model, horizon: 6 }]);

  await api("POST", "/v1/plans/gates/runs?wait=120");
  await api("POST", "/v1/series/air/observations", { start: month(36), values: [value(24) + 100] });
  await page.goto(`${url}/#/series/air`);
  await link("Plan and scenarios").click();
  await page.getByText("The data, the plan or its scenario has changed.").waitFor();
  const baselineError = ((100 * 100) / (value(24) + 100)).toFixed(1);
  const record = await card("Track record").locator("tbody tr").first().innerText();
  assert.match(record, new RegExp(`^1\\s+1\\s+0\\.0%\\s+${baselineError}%`));

  await button("Run now").click();
  const changed = card("What changed in the last run").locator("tbody tr").first();
  // The month that came is as it was published, so no actual moved the year.
  await changed.waitFor();
  assert.match(await changed.innerText(), /^\d{4}\s+[\d,.]+\s+0\s+0\s/);
  const [report] = await Promise.all([page.waitForEvent("download"), button("Report in Indonesian").click()]);
  assert.equal(report.suggestedFilename(), "gates-id.html");

  await showFit({ series: "air", model, publish: false });
  await button("Publish…").click();
  await field("Name of the plan").fill("gates");
  await button("Publish").click();
  await link("Open the plan").waitFor();
  assert.equal((await api("GET", "/v1/plans/gates")).scenario, "route");
  await card("Forecast").getByRole("columnheader", { name: "Baseline" }).waitFor();
});

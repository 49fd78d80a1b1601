// The console answers the question that was asked, and says which that was.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { readAmount, readPercent } from "../../src/web/static/lib/amounts.js";
import { month, shown, values } from "./data.js";
import { launch, open } from "./harness.js";

const browser = await launch();
after(() => browser.close());

test("a typed number is read as suits the series", () => {
  const cases = [
    ["11.833", 11_000, 11_833],
    ["11.833", 12, 11.833],
    ["11,833", 12, 11.833],
    ["700.000", 650_000, 700_000],
    ["7.000.000", 5, 7_000_000],
    ["1.234,5", null, 1234.5],
    ["−1,000", 40_000, -1000],
    ["0.650", 600, 0.65],
    [".5", 1, 0.5],
  ];
  for (const [typed, usual, expected] of cases) assert.equal(readAmount(typed, "It", usual), expected, typed);
  for (const typed of ["", "-", "1,23,4", "1.2.3", "ten"]) assert.throws(() => readAmount(typed, "It"), /a number/);
  assert.equal(readPercent("-2,5 %", "It"), -2.5);
});

test("a rate's chances count from the forecast's start, on both sides, and go when the question changes", async (t) => {
  const { page, field, api, showFit } = await open(t, browser);
  // This year's peak of 16,900 is past, and the rate ends at 16,300.
  const rates = Array.from({ length: 30 }, (_, step) => (step === 26 ? 16_900 : 16_250 + 50 * (step % 2)));
  await api("PUT", "/v1/series/rate", { kind: "exchange_rate", start: month(0), values: rates });
  const fit = await showFit({ series: "rate", model: { type: "naive" } });
  async function rest(aggregate) {
    const query = `aggregate=${aggregate}&target=16500&to=2022-12`;
    return (await api("GET", `/v1/fits/${fit.id}/totals?${query}`)).items[0];
  }
  const [above, below] = [(await rest("max")).probability_above, (await rest("min")).probability_below];
  assert.ok(above < 90);

  await field("Target").fill("16.500");
  await field("Measured at").selectOption("Any time");
  await field("Target").press("Enter");
  const answer = page.locator(".chance");
  await answer.getByText(`touching 16,500 or more: ${shown(above)}% in the rest of 2022`).waitFor();
  await answer.getByText(`touching 16,500 or less: ${shown(below)}% in the rest of 2022`).waitFor();
  await answer.getByText("already reached in 2022: the peak so far is 16,900").waitFor();
  await field("Measured at").selectOption("Average");
  assert.equal(await answer.innerText(), "");
});

test("the TVP form offers elasticities, and a what-if names its own input", async (t) => {
  const { page, url, button, field, card, api } = await open(t, browser);
  const rates = values(36).map((amount) => 10 * amount + 0.5);
  const visitors = rates.map((rate, step) => Math.round(rate / 600) + (step % 3));
  await api("PUT", "/v1/series/rate", { start: month(0), values: rates });
  await api("PUT", "/v1/series/pier", { kind: "arrivals", start: month(0), values: visitors });
  const request = {
    series: "pier",
    model: { type: "tvp", seasonal: false },
    regressors: [{ series: "rate", future: "last" }],
  };
  await page.goto(`${url}/#/forecast?request=${encodeURIComponent(JSON.stringify(request))}`);
  await button("Take logs").click();
  await page.getByText("each series below is an elasticity").waitFor();
  await field("Intervals, in percent").fill("80%, 90%");
  await field("Periods ahead").fill("1.5");
  await button("Run forecast").click();
  assert.equal(await page.getByRole("alert").innerText(), "“1.5” is not a whole number of 0 or more.");
  await field("Periods ahead").fill("2");
  await button("Run forecast").click();

  await field("rate").selectOption("Fixed value");
  const { transform, regressors, levels } = (await api("GET", "/v1/jobs")).items[0].request;
  assert.deepEqual([transform, regressors[0].transform, levels], ["log", "log", [80, 90]]);
  assert.match(await card("Elasticities").locator("tbody tr").innerText(), /^rate\s+[01]\.\d\d\s/);
  await field("Amount for rate").fill("11.833");
  await page.keyboard.press("Enter");
  const outcome = card("What if").getByText("With rate at 11,833");
  await outcome.waitFor();
  for (const title of ["Forecast", "What if"]) {
    assert.match(await card(title).locator("td.strong").first().innerText(), /^\d+$/, "a fraction of a person");
  }
  await field("Amount for rate").fill("12");
  assert.equal(await outcome.count(), 0);
});

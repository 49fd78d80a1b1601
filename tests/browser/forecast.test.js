// Reading a forecast, questioning it, publishing it and following it.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { month, shown, value, values } from "./data.js";
import { launch, open } from "./harness.js";

const browser = await launch();
after(() => browser.close());

const arrivals = (values) => ({ kind: "arrivals", start: month(0), values });

test("a forecast leads with two years' totals, gives a target's chance, and tries a what-if", async (t) => {
  const { page, button, field, card, chart, api, showFit, fitsScreen } = await open(t, browser, { width: 360 });
  const rate = (step) => 100 + ((step * 17) % 23);
  await api("PUT", "/v1/series/rate", { start: month(0), values: values(36).map((_, step) => rate(step)) });
  await api("PUT", "/v1/series/bali", arrivals(values(36).map((amount, step) => amount + 50 * rate(step))));
  const regressors = [{ series: "rate", future: "last" }];
  const chartRequest = page.waitForRequest(/chart\.svg/);
  const fit = await showFit({ series: "bali", model: { type: "arima", order: [1, 0, 0] }, regressors });
  assert.equal(new URL((await chartRequest).url()).searchParams.get("history"), "36");

  // The horizon ends with 2023, so 2024 has to be asked for.
  const [total] = (await api("GET", `/v1/fits/${fit.id}/totals`)).items;
  const outlook = await page.getByRole("region", { name: "Outlook" }).innerText();
  const range = `${shown(total.intervals[0].lower)} to ${shown(total.intervals[0].upper)}`;
  assert.match(
    outlook,
    new RegExp(`2023 total\\s+${shown(total.point)}\\s+\\S+% on 2022\\s+80% range: ${range}\\s+2024 total`),
  );

  await field("Target").fill("plenty");
  await page.keyboard.press("Enter");
  await page.getByRole("alert").getByText("The target must be a number").waitFor();
  await field("Target").fill(shown(total.intervals[0].upper));
  await page.keyboard.press("Enter");
  await page.getByText(/or more: 10% in 2023, .+ in 2024/).waitFor();

  await card("Why this forecast").getByRole("columnheader", { name: "rate" }).waitFor();
  await page.getByText("Why", { exact: true }).click();
  await chart(/what each part adds/);

  await field("Amount for rate").fill("10");
  await button("Compare with the baseline").click();
  const scenario = { regressors: { rate: { change_percent: 10 } } };
  const [first] = (await api("POST", `/v1/fits/${fit.id}/forecast`, scenario)).forecast;
  assert.ok(first.point > first.baseline);
  const row = await card("What if").locator("tbody tr").first().innerText();
  assert.match(row, new RegExp(`^2023-01\\s+${shown(first.baseline)}\\s+${shown(first.point)}\\s+\\+`));
  await fitsScreen();
});

test("one click keeps a doubtful value or sets it aside, and publishes nothing", async (t) => {
  const { page, button, field, saved, api, showFit } = await open(t, browser);
  const slips = [20, 33];
  await api(
    "PUT",
    "/v1/series/bali",
    arrivals(values(44).map((amount, step) => (slips.includes(step) ? 10 : 1) * amount)),
  );
  const [early, late] = slips.map(month);
  const lastRequest = async () => (await api("GET", "/v1/jobs")).items[0].request;

  const fit = await showFit({ series: "bali", publish: false });
  await page.getByText("Count it another way").click();
  await field("Against the year").fill("2022");
  await field("Count values that were set aside at what was expected").check();
  await button("Count again").click();
  const [total] = (await api("GET", `/v1/fits/${fit.id}/totals?base=2022&doubtful=expected`)).items;
  assert.ok(total.percent_of_base > 100, "the slip of 2022 is not counted");
  await page.getByText(`${total.percent_of_base.toFixed(1)}% of 2022`).waitFor();
  assert.match(await saved(button("Save SVG")), /Doubtful value \(ringed\)/);
  await button(`Keep ${late}`).click();
  await button("Set all aside").waitFor();
  const { model, exclude } = await lastRequest();
  assert.equal(model.outliers, "ignore");
  assert.deepEqual(exclude, [{ from: early, to: early }]);

  await showFit({ series: "bali", exclude: [{ from: late, to: late }], publish: false });
  await button(`Keep ${late}`).click();
  await button("Set all aside").waitFor();
  assert.deepEqual((await lastRequest()).exclude, [{ from: early, to: early }]);

  await showFit({ series: "bali", model: { type: "naive" }, publish: false });
  await button(`Set ${late} aside`).click();
  await button(`Keep ${late}`).waitFor();
  assert.deepEqual((await lastRequest()).exclude, [{ from: late, to: late }]);
  assert.equal((await api("GET", "/v1/series?stale=true")).items.length, 1);
});

test("publishing says when another plan keeps the series, and the overview follows the forecast", async (t) => {
  const { page, button, link, field, card, api, showFit } = await open(t, browser);
  await api("PUT", "/v1/series/bali", arrivals(values(36)));
  await api("PUT", "/v1/series/batam", arrivals(values(3)));
  await api("PUT", "/v1/plans/earlier", { fit: { series: "bali", model: { type: "drift" } } });
  await showFit({ series: "bali", model: { type: "naive" }, publish: false });
  async function publishAs(name, foretold) {
    await button("Publish…").click();
    await field("Name of the plan").fill(name);
    await field("Forecast again whenever new data arrives").uncheck();
    await page.getByRole("dialog").getByText(foretold).waitFor();
    await button("Publish").click();
  }
  await publishAs("later", "The plan “earlier” comes first");
  await page.getByText("This did not become the latest forecast of bali").waitFor();
  await page.goBack();
  await publishAs("earlier", "This replaces the plan “earlier”");
  await page.getByText("Published as the plan “earlier”").waitFor();
  assert.equal((await api("GET", "/v1/series/bali/forecast")).forecast[0].point, value(35));

  const actual = 2 * value(35);
  await api("POST", "/v1/series/bali/observations", { start: month(36), values: [actual] });
  const standing = () => card("Series").locator("tbody tr").first().innerText();
  const against = `${shown(actual)}\\s+2023-01\\s+${shown(value(35))}\\S*\\s+actual \\+100\\.0%`;
  await link("Overview").click();
  assert.match(await standing(), new RegExp(`${against}.*Stale`, "s"));
  const surprise = card("Alerts").getByRole("row").filter({ hasText: "Outside the range" });
  await surprise.getByRole("button", { name: "Dismiss" }).click();
  await surprise.waitFor({ state: "detached" });
  await field("Also resolved").check();
  await surprise.getByText("Dismissed").waitFor();

  await card("Series").getByRole("link", { name: "bali" }).click();
  await button("Run it again").click();
  await page.getByText("Published as the plan “earlier”").waitFor();
  await link("Overview").click();
  assert.match(await standing(), new RegExp(`${against}.*Up to date`, "s"));
  await field("Only stale or unpublished").check();
  await card("Series").getByText("Up to date").waitFor({ state: "detached" });
  assert.match(await standing(), /^batam.*Unpublished/s);
});

test("a series' name, kind and tags can be changed, and it can be analysed", async (t) => {
  const { page, url, button, heading, field, chart, api } = await open(t, browser);
  await api("PUT", "/v1/series/bali", { unit: "people", start: month(0), values: values(36) });
  await page.goto(`${url}/#/series/bali`);
  await heading("Name, kind and tags").click();
  await field("Name").fill("Ngurah Rai");
  await field("Kind").selectOption("Arrivals");
  await field("Unit").clear();
  await field("Tags").fill("air, main gate");
  await button("Save").click();
  await page.getByText("#main gate").waitFor();
  const { name, kind, unit, tags } = await api("GET", "/v1/series/bali");
  assert.deepEqual([name, kind, unit ?? null, tags], ["Ngurah Rai", "arrivals", null, ["air", "main gate"]]);

  await button("Analyse").click();
  await chart(/partial autocorrelation/);
  await chart(/trend, season and remainder/);
  await field("Differences").selectOption("Once");
  await button("Analyse again").click();
  await page.getByText("Of 35 values").waitFor();
});

test("a comparison keeps clear of a collapse or says that it does not, and has no empty MAPE", async (t) => {
  const { page, url, button, link, field, card, api } = await open(t, browser);
  const isShut = (step) => step >= 48 && step < 60;
  await api("PUT", "/v1/series/bali", arrivals(values(84).map((amount, step) => (isShut(step) ? 0 : amount))));
  async function compare() {
    for (let removed = 0; removed < 3; removed++) await button("Remove").first().click();
    await button("Run comparison").click();
    await card("Ranking").waitFor();
    const [job] = (await api("GET", "/v1/jobs")).items;
    const { forecasts } = (await api("GET", `/v1/jobs/${job.id}`)).result;
    const headings = await card("Ranking").getByRole("columnheader").allInnerTexts();
    return { firstOrigin: forecasts[0].origin, hasMape: headings.includes("MAPE") };
  }
  async function openForm() {
    await page.goto(`${url}/#/series/bali`);
    await link("Compare models").click();
    await page
      .getByText(`The series collapsed from ${month(48)} to ${month(59)}. The tests are set to come after`)
      .waitFor();
  }
  await openForm();
  assert.deepEqual((await api("GET", "/v1/jobs")).items, []);
  const clear = await compare();
  assert.ok(clear.firstOrigin > month(59) && clear.hasMape, JSON.stringify(clear));

  await openForm();
  await field("Number of tests").fill("20");
  await page.getByText("These tests reach into that stretch").waitFor();

  await openForm();
  await link("Test across the collapse instead").click();
  await page.getByText("These tests reach into that stretch").waitFor();
  await field("Number of tests").fill("3");
  assert.deepEqual(await compare(), { firstOrigin: month(47), hasMape: false });

  await api("PUT", "/v1/series/bali", arrivals(values(60).map((amount, step) => (isShut(step) ? 9 : amount))));
  const job = await api("POST", "/v1/backtests?wait=120", { series: "bali", model: { type: "naive" }, windows: 1 });
  await page.goto(`${url}/#/jobs/${job.id}`);
  await page.getByText("Even the best model was off by").waitFor();
});

test("the form takes an early indicator and a series to borrow from, and the result shows the indicator", async (t) => {
  const { page, url, button, link, heading, field, card, api } = await open(t, browser);
  await api("PUT", "/v1/series/bali", arrivals(values(30)));
  await api("PUT", "/v1/series/passengers", arrivals(values(32)));
  await page.goto(`${url}/#/series/bali`);
  await link("Custom forecast").click();
  await button(/Early indicator/).click();
  await field("Indicator").fill("passengers");
  await heading("More options").click();
  await field("Behaves like").fill("passengers");
  await button("Run forecast").click();
  assert.match(await card("Early indicators").locator("tbody tr").innerText(), /^passengers\s+2\s+−?\d\.\d\d$/);
  const { related, like } = (await api("GET", "/v1/jobs")).items[0].request;
  assert.deepEqual([related, like], [[{ series: "passengers" }], "passengers"]);
});

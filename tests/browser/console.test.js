// The console as an analyst meets it, in headless Chromium. Run it with .ci/browser.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { after, test } from "node:test";
import { month, monthlyFile, value, values } from "./data.js";
import { launch, open } from "./harness.js";

const browser = await launch();
after(() => browser.close());

const SAMPLES = { flags: ["--sample-data"] };

test("a dropped file becomes a chart, and a name like a script tag stays text", async (t) => {
  const { page, button, link, heading, card, drop, chart, saved } = await open(t, browser);
  const name = "<script>alert(1)</script><img src=x onerror=alert(2)>";
  async function staysText(locator) {
    await locator.first().waitFor();
    assert.equal(await page.locator("main script, main img:not([src^='blob:'])").count(), 0);
  }
  await heading("From a spreadsheet to a forecast").waitFor();
  await drop(`${name}.csv`, monthlyFile({ [name]: value }, 0, 48));
  await staysText(card("Found 1 series").getByText(name));
  await button("Import 1 series").click();
  await staysText(heading(name));

  await button("Forecast now").click();
  await chart();
  await staysText(heading(name));
  assert.equal(await page.title(), `${name} · ramal`);
  assert.equal(await card("Forecast").locator("tbody tr").count(), 12);
  assert.match(await card("Accuracy").innerText(), /One period ahead\s+\d+\.\d%/);
  assert.match(
    await card("Checks").innerText(),
    /(Pass|Fail|Unclear)\s+Are the errors free of patterns over time\?\s+\w.+\./,
  );
  assert.match(await saved(card("Forecast").getByRole("button")), /^series,period,point,.*\n.*,2024-01,/);
  assert.match(await saved(button("Save SVG")), /<text[^>]*>\s*&lt;script&gt;alert\(1\)/);
  await page.getByText("Errors", { exact: true }).click();
  await chart(/histogram/);

  await link("Overview").click();
  await staysText(link(name));
});

test("a wrong guess is corrected before anything is stored", async (t) => {
  const { page, button, heading, field, card, drop, api } = await open(t, browser);
  await drop("notes.txt", "nothing here\nis a table");
  await page.getByRole("alert").waitFor();
  assert.ok(await button("Import").isDisabled());

  await drop("rates.csv", "Year;Rate;Other\n2020;1.250;7\n2021;1.375;8\n2022;1.500;9\n");
  await page.getByRole("alert").getByText("may be 1.25 or 1250").waitFor();
  await field("Numbers look like").selectOption("1,234.5");
  await card("Found 2 series").getByText("1.25").waitFor();
  await field("Numbers look like").selectOption("1.234,5");
  await card("Found 2 series").getByText("1,250").waitFor();
  await field("Start each id with").fill("bi-");
  await page.keyboard.press("Tab");
  await page.getByRole("checkbox", { name: /bi-other/ }).uncheck();
  assert.deepEqual((await api("GET", "/v1/series")).items, []);
  await button("Import 1 series").click();
  await heading("Rate").waitFor();
  assert.deepEqual(
    (await api("GET", "/v1/series")).items.map(({ id }) => id),
    ["bi-rate"],
  );
  assert.equal((await api("GET", "/v1/series/bi-rate")).observations[0].value, 1250);

  await button("Delete this series").click();
  await button("Try an example").click();
  await button("Import 3 series").click();
  await heading("Import finished").waitFor();
});

test("the form builds a request, shows a refusal at its field, and gives a curl that works", async (t) => {
  const { page, button, link, heading, field, chart, api } = await open(t, browser, SAMPLES);
  await link("Arrivals in Australia from Japan").click();
  await link("Custom forecast").click();
  const families = (await api("GET", "/openapi.json")).components.schemas.ModelSpec.oneOf;
  await field("Model").selectOption("Time-varying regression");
  assert.equal(await field("Model").locator("option").count(), families.length);
  await button(/Another series/).click();
  await field("Series").fill("aud-jpy");
  await field("Lag in periods").fill("soon");
  await button(/Stretch to exclude/).click();
  await field("From").fill("2003-Q2");
  await field("To").fill("2003-Q3");
  await button("Run forecast").click();
  assert.match(await page.locator("[data-field=lag]").getByRole("alert").innerText(), /soon/);
  await field("Lag in periods").fill("1");
  await field("Periods ahead").fill("0");
  await button("Run forecast").click();
  assert.match(await page.locator("[data-field=horizon]").getByRole("alert").innerText(), /from 1 to/);
  await field("Periods ahead").fill("3");
  await button("Run forecast").click();
  await chart();

  await heading("The same with curl").click();
  await button("Copy").click();
  await page.getByText("Copied").waitFor();
  const command = await page.evaluate(() => navigator.clipboard.readText());
  const job = JSON.parse(
    execFileSync("sh", ["-c", command], { stdio: "pipe", env: { ...process.env, no_proxy: "*" } }),
  );
  assert.deepEqual(job.request, {
    series: "arrivals-japan",
    model: { type: "tvp" },
    exclude: [{ from: "2003-Q2", to: "2003-Q3" }],
    horizon: 3,
    regressors: [{ series: "aud-jpy", lag: 1, future: "forecast" }],
    publish: false,
  });
  assert.equal(job.result.forecast.length, 3);
});

test("GSTAR takes the locations that are ticked", async (t) => {
  const { button, link, heading, field, chart } = await open(t, browser, SAMPLES);
  await link("Visitor nights, Perth region").click();
  await link("Custom forecast").click();
  await field("Model").selectOption("Several locations (GSTAR)");
  await field("Visitor nights, Sydney region").check();
  await field("Visitor nights, Adelaide region").check();
  await button("Run forecast").click();
  await heading("3 locations").waitFor();
  await chart();
});

test("a running job shows progress and can be cancelled", async (t) => {
  const { page, url, button, link, field, api } = await open(t, browser);
  await api("PUT", "/v1/series/long", { frequency: "daily", start: "1750-01-01", values: values(100_000) });
  const model = { type: "arima", order: [5, 1, 5], seasonal_order: [2, 0, 2], season_length: 52 };
  await page.goto(`${url}/#/forecast?request=${encodeURIComponent(JSON.stringify({ series: "long", model }))}`);
  await button("Run forecast").click();
  await page.getByRole("progressbar").waitFor();
  await button("Cancel").click();
  await link("Change and run again").click();
  assert.equal(await field("Order p, d, q").inputValue(), "5, 1, 5");
  assert.equal((await api("GET", "/v1/jobs")).items[0].status, "cancelled");
});

test("a comparison ranks the models and leads to the one that is chosen", async (t) => {
  const { button, link, field, card, saved } = await open(t, browser, SAMPLES);
  await link("Arrivals in Australia from New Zealand").click();
  await link("Compare models").click();
  await field("Number of tests").fill("2");
  await field("Model").first().selectOption("Drift");
  await button("Run comparison").click();
  const ranking = (await saved(card("Ranking").getByRole("button"))).trim().split("\n");
  assert.deepEqual(
    ranking.map((line) => line.split(",")[0]),
    ['"rank"', "1", "2", "3", "4", "5"],
  );
  await link("Use Drift").click();
  await button("Run forecast").waitFor();
  assert.equal(await field("Model").inputValue(), "Drift");
});

test("newer values make the latest forecast stale and start its track record", async (t) => {
  const { page, button, link, card, drop, chart, api } = await open(t, browser);
  await api("PUT", "/v1/series/bali", { start: month(0), values: values(36) });
  await api("POST", "/v1/fits?wait=120", { series: "bali", model: { type: "naive" } });
  await drop("new.csv", monthlyFile({ Bali: value }, 36, 39));
  await button("Import 1 series").click();
  await page.getByText("The data or the plan has changed since this forecast was made.").waitFor();
  const error = ((100 * Math.abs(value(36) - value(35))) / value(36)).toFixed(1);
  assert.match(await card("Track record").locator("tbody tr").first().innerText(), new RegExp(`^1\\s+1\\s+${error}%`));
  await button("Run it again").click();
  await link("Model settings").waitFor();
  await chart();
  assert.equal(await card("Forecast").locator("td").first().innerText(), month(39));
});

test("the keyboard alone reaches a forecast, and no page is wider than a phone", async (t) => {
  const { page, button, link, heading, field, chart, fitsScreen, accessible } = await open(t, browser, {
    ...SAMPLES,
    width: 340,
  });
  async function tabTo(target) {
    await target.waitFor();
    await fitsScreen();
    for (let presses = 0; !(await target.evaluate((element) => element === document.activeElement)); presses++) {
      assert.ok(presses < 60, `Tab does not reach ${target}`);
      await page.keyboard.press("Tab");
    }
  }
  await tabTo(field("Search series"));
  await page.keyboard.type("kingdom");
  await link("Arrivals in Australia from Japan").waitFor({ state: "detached" });
  for (const target of [
    link("Arrivals in Australia from the United Kingdom"),
    link("Custom forecast"),
    button("Run forecast"),
  ]) {
    await tabTo(target);
    await page.keyboard.press("Enter");
  }
  await chart();
  await tabTo(page.getByRole("radio", { name: "Forecast" }));
  await page.keyboard.press("ArrowRight");
  await chart(/what each part adds/);
  await tabTo(page.locator("summary", { has: heading("The same with curl") }));
  await accessible();
});

test("a server with keys asks for one, and charts and downloads carry it", async (t) => {
  const [writer, reader] = ["write-0123456789abcdef0123", "read-0123456789abcdef01234"];
  const flags = ["--sample-data", "--api-key", writer, "--read-key", reader];
  const { page, button, link, field, card, chart, saved } = await open(t, browser, { flags });
  async function enter(key) {
    await field("API key").fill(key);
    await page.keyboard.press("Enter");
  }
  await button("Cancel").click();
  await button("Enter a key").click();
  await enter("a guess");
  await page.getByText("The server did not accept that key.").waitFor();
  await enter(reader);
  await link("Arrivals in Australia from Japan").click();
  await button("Forecast now").click();
  assert.match(await page.getByRole("alert").innerText(), /read-only/);

  await button("Key").click();
  await page.keyboard.press("Escape");
  await page.getByRole("dialog").waitFor({ state: "hidden" });
  await page.reload();
  await button("Forecast now").click();
  assert.match(await page.getByRole("alert").innerText(), /read-only/);

  await button("Key").click();
  await enter(writer);
  await page.getByRole("alert").waitFor({ state: "detached" });
  await button("Forecast now").click();
  await chart();
  await page.reload();
  assert.match(await saved(card("Forecast").getByRole("button")), /^series,period,point/);
  const command = await page.locator("pre").textContent();
  assert.ok(command.includes("Bearer $RAMAL_API_KEY") && !command.includes(writer), command);
});

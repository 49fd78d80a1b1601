// The monthly routine: nothing happens in silence, every message has a way on, and trouble comes first.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { month, monthlyFile, shown, value, values } from "./data.js";
import { launch, open } from "./harness.js";

const browser = await launch();
after(() => browser.close());

const arrivals = (values) => ({ kind: "arrivals", start: month(0), values });
const model = { type: "naive" };
const sea = (step) => Math.round(value(step + 3) / 4);

test("an import keeps a chosen kind and the ticks, points at the control, and cannot be skipped halfway", async (t) => {
  const { page, button, heading, field, card, drop, api, accessible } = await open(t, browser);
  await drop("days.csv", "Date,Rate\n01/02/2024,5\n03/04/2024,6\n");
  assert.match(await page.getByRole("alert").innerText(), /say which under “Order in dates”\.$/);
  await button("Go to “Order in dates”").click();
  assert.ok(await field("Order in dates").evaluate((menu) => menu === document.activeElement));

  await api("PUT", "/v1/series/bi-air-visitors", { kind: "other", start: month(0), values: values(30) });
  const columns = { "Air visitors": value, "Sea visitors": sea, "Land visitors": (step) => sea(step + 1) };
  await drop("gates.csv", monthlyFile(columns, 0, 30));
  await page.getByRole("checkbox", { name: /Land visitors/ }).uncheck();
  await field("Start each id with").fill("bi-");
  await page.keyboard.press("Tab");
  await card("Found 3 series").getByText("Other figures as stored, though it looks like Arrivals").waitFor();
  await field("Kind of figures").selectOption("Arrivals");
  await card("Found 3 series").getByText("Kind was Other figures").waitFor();
  await field("Kind of figures").selectOption({ index: 0 });
  await card("Found 3 series").getByText("Other figures as stored").waitFor();
  await accessible();

  let release;
  const held = new Promise((resolve) => (release = resolve));
  await page.route("**/v1/imports", (route) => held.then(() => route.continue()));
  await button("Import 2 series").click();
  assert.ok(await button("Cancel").isDisabled());
  release();
  await heading("Import finished").waitFor();
  const kinds = (await api("GET", "/v1/series")).items.map(({ id, kind }) => `${id} ${kind}`);
  assert.deepEqual(kinds, ["bi-air-visitors other", "bi-sea-visitors arrivals"]);
});

test("a later file's gate is offered to the plan, and whatever would break the plan says so first", async (t) => {
  const { page, url, button, card, drop, api, showFit } = await open(t, browser);
  await api("PUT", "/v1/series/air", arrivals(values(18)));
  await api("PUT", "/v1/series/sea", arrivals(values(18).map((_, step) => sea(step))));
  const hierarchy = { groups: { total: ["air", "sea"] }, model, horizon: 2 };
  await api("PUT", "/v1/scenarios/route", { adjustments: [{ series: "air", add: 10 }] });
  await api("PUT", "/v1/plans/gates", { hierarchy, on_change: true, scenario: "route" });
  const land = (step) => 100 + ((step * 13) % 17);
  const total = (step) => value(step) + sea(step) + land(step);
  await drop(
    "gates.csv",
    monthlyFile({ Air: value, Sea: sea, Land: land, Total: total, Rooms: (step) => 60.5 + step }, 0, 20),
  );
  await button("Import 5 series").click();
  await page.getByText(/The plan gates (is renewing|has renewed)/).waitFor();
  await page.reload();
  await card("1 series outside the sums").getByRole("link", { name: "Rooms" }).waitFor();
  await page.getByText("The plan gates has renewed its forecasts.").waitFor();
  await page.getByText("The plan “gates” does not have Land.").waitFor();
  await button("Add to the plan").click();
  await page.getByRole("link", { name: "Open the plan" }).click();
  await card("All its series").getByRole("link", { name: "Land" }).waitFor();
  const plan = await api("GET", "/v1/plans/gates");
  assert.deepEqual([plan.hierarchy.groups, plan.scenario], [{ total: ["air", "sea", "land"] }, "route"]);

  await showFit({ series: "air", model, publish: false });
  await button("Publish…").click();
  await page.getByRole("dialog").getByText("will no longer add up").waitFor();
  await page.goto(`${url}/#/series/sea`);
  const asked = page.waitForEvent("dialog");
  await button("Delete this series").click();
  assert.match((await asked).message(), /The runs of “gates” need it/);

  await page.getByText("Deleted “Sea”.").waitFor();
  await card("Plans").getByRole("link", { name: "gates", exact: true }).click();
  await page.getByText("The last run failed.").waitFor();
  await card("All its series").getByRole("link", { name: "Land" }).waitFor();
});

test("a value is corrected from its alert and cleared from its row, and an older tab undoes no rename", async (t) => {
  const { page, url, button, heading, field, card, api, accessible, fitsScreen } = await open(t, browser, {
    width: 375,
  });
  await api("PUT", "/v1/series/bali", arrivals([...values(36), 10 * value(36)]));
  const lastValue = async () => (await api("GET", "/v1/series/bali")).observations.at(-1);
  await page.goto(`${url}/#/series/bali`);
  await card("Alerts").getByRole("button", { name: "Correct…" }).click();
  await field("Value").fill("1.150");
  await page.getByText(`2023-01 becomes 1,150. It was ${shown(10 * value(36))}.`).waitFor();
  await accessible();
  await button("Save the value").click();
  await page.getByText("No open alerts.").waitFor();
  assert.deepEqual(await lastValue(), { period: "2023-01", value: 1150 });
  await fitsScreen();

  await button("Correct 2023-01").click();
  await field("Value").clear();
  await page.keyboard.press("Enter");
  await page.getByText("Saved: 2023-01 is left without a value.").waitFor();
  assert.equal((await lastValue()).period, "2022-12");

  await api("PATCH", "/v1/series/bali", { name: "Ngurah Rai" });
  await heading("Name, kind and tags").click();
  await field("Unit").fill("visits");
  await button("Save").click();
  await heading("Ngurah Rai").waitFor();
  assert.equal((await api("GET", "/v1/series/bali")).unit, "visits");
});

test("the overview and Activity follow a run, and its failures come first", async (t) => {
  const { page, link, heading, field, card, api, accessible, fitsScreen } = await open(t, browser, { width: 375 });
  const sound = Array.from({ length: 13 }, (_, index) => `gate-${index + 10}`);
  const broken = ["x", "y", "z", "zz"];
  for (const id of sound) await api("PUT", `/v1/series/${id}`, arrivals(values(14)));
  for (const id of broken) await api("PUT", `/v1/series/${id}`, arrivals([5]));
  await api("PUT", "/v1/plans/all", { batch: { select: { kind: "arrivals" }, model: { type: "drift" }, horizon: 1 } });
  await page.reload();
  await card("Series").getByText("Unpublished").first().waitFor();
  await api("POST", "/v1/plans/all/runs?wait=120");
  await card("Alerts").getByText("Forecast failed: 4").waitFor();
  await card("Series").getByText("Failed", { exact: true }).nth(3).waitFor();
  await accessible();
  await fitsScreen();
  await field("Kind of alert").selectOption("Doubtful value");
  await page.getByText("No open alerts.").waitFor();

  await card("Plans").getByRole("link", { name: "all", exact: true }).click();
  await heading("4 series could not be forecast").waitFor();
  await card("All its series").getByRole("link", { name: "gate-10" }).waitFor();
  await accessible();
  await link("See the run").click();
  await heading("13 forecasts, 4 failures").waitFor();
  await card("4 series could not be forecast").getByRole("link", { name: "zz" }).waitFor();

  await link("Activity").first().click();
  await link("Run of the plan all").waitFor();
  await api("POST", "/v1/fits?wait=120", { series: "gate-10", model, publish: false });
  const row = page.getByRole("row").filter({ hasText: /Forecast of gate-10.*Done/ });
  assert.match(await row.innerText(), /\d{4}, \d\d:\d\d\s+Done/);
});

test("a cancelled batch says that it is unfinished", async (t) => {
  const { page, url, api } = await open(t, browser);
  await api("PUT", "/v1/series/long", { frequency: "daily", start: "1750-01-01", values: values(100_000) });
  const slow = { type: "arima", order: [5, 1, 5], seasonal_order: [2, 0, 2], season_length: 52 };
  const { id } = await api("POST", "/v1/batches", { series: ["long"], model: slow });
  await page.goto(`${url}/#/jobs/${id}`);
  await page.getByText("Working…").waitFor();
  await api("POST", `/v1/jobs/${id}/cancel`);
  await page.getByText("This job was cancelled after 0 of 1 series.").waitFor();
});

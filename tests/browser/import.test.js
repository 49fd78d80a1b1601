// From a file of gates to published forecasts that add up, and from one year's file to the next.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { month, monthlyFile, shown, value, values } from "./data.js";
import { launch, open } from "./harness.js";

const browser = await launch();
after(() => browser.close());

const sea = (step) => Math.round(value(step + 3) / 4);
const GATES = { "Air visitors": value, "Sea visitors": sea, "Total visitors": (step) => value(step) + sea(step) };

test("a file with sums becomes a published forecast that adds up, and a workbook", async (t) => {
  const { page, button, link, field, card, drop, chart, saved, api, fitsScreen } = await open(t, browser, {
    width: 360,
  });
  await drop("gates.csv", monthlyFile(GATES, 0, 20));
  await card("Found 3 series").waitFor();
  assert.equal(await field("Kind of figures").locator(":checked").innerText(), "Arrivals (suggested)");
  await fitsScreen();
  await button("Import 3 series").click();
  await button("Forecast so that it adds up").click();
  await chart();

  const rows = card("Groups and members").locator("tbody tr");
  await rows.first().waitFor();
  const cells = await rows.locator("td:nth-child(3) strong").allInnerTexts();
  const [total, air, bySea] = cells.map((cell) => Number(cell.replaceAll(",", "")));
  assert.ok(Math.abs(total - air - bySea) <= 1, cells.join(" "));
  await fitsScreen();
  assert.match(await saved(button("Download workbook")), /^PK.*xl\/workbook\.xml/s);
  assert.equal((await api("GET", "/v1/series?stale=true&kind=arrivals")).items.length, 3);

  await button("Publish…").click();
  await button("Publish").click();
  await page.getByText("Published as the plan “group-air-visitors”").waitFor();
  const plan = await api("GET", "/v1/plans/group-air-visitors");
  assert.deepEqual(plan.hierarchy, { groups: { "total-visitors": ["air-visitors", "sea-visitors"] } });
  assert.equal(plan.on_change, true);
  assert.deepEqual((await api("GET", "/v1/series?stale=true")).items, []);

  await link("Activity").first().click();
  await link("Run of the plan group-air-visitors").waitFor();
  await link("Forecasts that add up to total-visitors").waitFor();
  await link("Overview").click();
  await card("Plans").waitFor();
  await fitsScreen();
  await button("Delete group-air-visitors").click();
  await page.getByText("Deleted the plan").waitFor();
  assert.deepEqual((await api("GET", "/v1/plans")).items, []);
});

test("an import shows doubtful and overwritten values, and continues a series under a new label", async (t) => {
  const { page, button, field, card, drop, api } = await open(t, browser);
  await api("PUT", "/v1/series/bali", { name: "Bali", start: month(0), values: values(36) });
  const slipped = (step) => ({ 35: value(35) + 1, 36: 10 * value(36) })[step];
  await drop("new.csv", monthlyFile({ "Ngurah Rai": slipped, Batam: sea }, 35, 37));
  await button(/Point a label at a stored series/).click();
  await field("Label in the file").selectOption("Ngurah Rai");
  await field("Stored series").fill("lombok");
  await page.keyboard.press("Tab");
  await page.getByRole("alert").getByText("There is no stored series “lombok”").waitFor();
  await field("Stored series").fill("bali");
  await page.keyboard.press("Tab");

  const firstRow = (title) => card(title).locator("tbody tr").first().innerText();
  assert.match(await firstRow("Doubtful values"), new RegExp(`${month(36)}\\s+${shown(slipped(36))}`));
  const overwritten = new RegExp(`${month(35)}\\s+${shown(value(35))}\\s+${shown(slipped(35))}`);
  assert.match(await firstRow("Would be overwritten"), overwritten);
  assert.equal((await api("GET", "/v1/series/bali")).version, 1);
  const titles = await page.getByRole("heading", { level: 2 }).allInnerTexts();
  assert.deepEqual(titles.slice(0, 3), ["Doubtful values", "Would be overwritten", "Found 2 series"]);

  await button("Import 2 series").click();
  await button("Forecast all").waitFor();
  assert.equal(await button("Forecast so that it adds up").count(), 0);
  const stored = (await api("GET", "/v1/series")).items.map(({ id, count }) => [id, count]);
  assert.deepEqual(stored, [
    ["bali", 37],
    ["batam", 2],
  ]);
});

test("rates quoted on weekdays are not forecast for weekends, together or alone", async (t) => {
  const { button, link, card, drop, chart, api } = await open(t, browser);
  const isWeekday = (date) => new Date(date).getUTCDay() % 6 !== 0;
  const november = Array.from({ length: 30 }, (_, day) => `2024-11-${String(day + 1).padStart(2, "0")}`);
  // One Saturday's quote makes the file daily.
  const dates = november.filter((date) => isWeekday(date) || date === "2024-11-02");
  const rows = dates.map((date, step) => `${date},${15000 + value(step)},${10000 + sea(step)}\n`);
  await drop("rates.csv", `Date,USD/IDR,AUD/IDR\n${rows.join("")}`);
  await button("Import 2 series").click();
  async function forecastsWeekdays() {
    await chart();
    const periods = await card("Forecast").locator("tbody td:first-child").allInnerTexts();
    assert.ok(periods.length > 7 && periods.every(isWeekday), periods.join(" "));
  }
  await button("Forecast all").click();
  await card("2 forecasts, 0 failures").getByRole("link", { name: "USD/IDR" }).click();
  await forecastsWeekdays();

  await link("Back to the series").click();
  await button("Forecast now").click();
  await forecastsWeekdays();
  assert.equal((await api("GET", "/v1/series/usd-idr")).frequency, "daily");
  assert.equal((await api("GET", "/v1/series?stale=true")).items.length, 2);
});

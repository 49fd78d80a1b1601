// A server of its own and a browser page for each test.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import axe from "axe-core";
import { chromium } from "playwright-core";

/** Long enough for any step on a loaded machine; only a failing test waits this long. */
const PATIENCE = 120_000;

export function launch() {
  const quiet = ["gpu", "quic", "background-networking", "component-update", "sync"].map((name) => `--disable-${name}`);
  return chromium.launch({
    executablePath: process.env.CHROMIUM,
    args: [...quiet, "--no-first-run"],
    timeout: PATIENCE,
  });
}

async function startServer(t, flags) {
  const folder = await mkdtemp(join(tmpdir(), "ramal-browser-"));
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("RAMAL_")));
  const options = ["serve", "--listen", "127.0.0.1:0", "--database-url", `sqlite://${folder}/ramal.db`, ...flags];
  const server = spawn(process.env.BINARY, options, { env, stdio: ["ignore", "pipe", "pipe"] });
  const closed = once(server, "close");
  t.after(async () => {
    server.kill("SIGKILL");
    await closed;
    await rm(folder, { recursive: true });
  });
  return new Promise((resolve, reject) => {
    let output = "";
    for (const stream of [server.stdout, server.stderr]) {
      stream.on("data", (text) => {
        const [, url] = (output += text).match(/listening on (http:\S+)\s/) ?? [];
        if (url) resolve(url);
      });
    }
    closed.then(() => reject(new Error(`ramal stopped: ${output}`)), reject);
  });
}

/** Opens the console. The test fails on a script error, a breach of the policy, an alert or a call to another host. */
export async function open(t, browser, { flags = [], width = 1200 } = {}) {
  const url = await startServer(t, flags);
  const page = await browser.newPage({
    viewport: { width, height: 800 },
    permissions: ["clipboard-read", "clipboard-write"],
  });
  page.setDefaultTimeout(PATIENCE);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on(
    "console",
    (line) => /Content.Security.Policy|Trusted ?(Type|HTML)/i.test(line.text()) && faults.push(line.text()),
  );
  page.on("request", (request) => new URL(request.url()).origin !== url && faults.push(request.url()));
  page.on("dialog", (dialog) => {
    if (dialog.type() !== "confirm") faults.push(`dialog: ${dialog.message()}`);
    dialog.accept();
  });
  t.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(url);

  const role = (kind) => (name) => page.getByRole(kind, { name, exact: typeof name === "string" });
  const [button, link, heading] = ["button", "link", "heading"].map(role);
  async function api(method, path, body) {
    const response = await fetch(url + path, { method, body: JSON.stringify(body) });
    assert.ok(response.ok, await response.clone().text());
    return response.json();
  }
  return {
    url,
    api,
    page,
    button,
    link,
    heading,
    field: (label) => page.getByLabel(label, { exact: true }),
    card: (title) => page.locator(".card", { has: heading(title) }),

    /** Fits through the API, opens the result and gives the job. */
    async showFit(request) {
      const job = await api("POST", "/v1/fits?wait=120", request);
      await page.goto(`${url}/#/fits/${job.id}`);
      return job;
    },

    /** Holds the page, as it stands once it has loaded, against axe-core's rules. */
    async accessible() {
      await page.locator("[aria-busy=true]").first().waitFor({ state: "detached" });
      await page.evaluate(axe.source);
      const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"] }));
      assert.deepEqual(
        violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
        [],
      );
    },

    async fitsScreen() {
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), page.url());
    },

    async drop(name, text) {
      await page.locator("h1").waitFor();
      const dataTransfer = await page.evaluateHandle(
        ([name, text]) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([text], name));
          return transfer;
        },
        [name, text],
      );
      await page.dispatchEvent("main", "drop", { dataTransfer });
    },

    /** Waits until the browser has drawn the chart with this description. */
    async chart(description = /forecast with its intervals/) {
      const image = page.getByRole("img", { name: description });
      assert.ok(await image.evaluate((element) => element.complete && element.naturalWidth > 200));
    },

    /** The text of the file that a click saves. */
    async saved(control) {
      const [download] = await Promise.all([page.waitForEvent("download"), control.click()]);
      return readFile(await download.path(), "utf8");
    },
  };
}

// A fit's chart, drawn by the server at the width that it is shown in.

import { path, send } from "../lib/api.js";
import { debounced, fill, h, latestOnly } from "../lib/dom.js";
import { save } from "./download.js";
import { actionButton, problemNotice } from "./notice.js";

const VIEWS = {
  forecast: ["Forecast", "The history and the forecast with its intervals"],
  residuals: ["Residuals", "The one-step errors, their autocorrelation and their histogram"],
  states: ["Components", "The fitted values and the model's states"],
};
const HISTORIES = [
  ["", "Default span"],
  [1_000_000, "All history"],
  ...[120, 60, 24].map((n) => [n, `Last ${n} periods`]),
];

export function chart(fitId, { name, series, signal }) {
  const query = { view: "forecast", series };
  const [frame, nextSignal] = [h("div.chart"), latestOnly()];
  const fetchChart = async (options) => (await send(path`v1/fits/${fitId}/chart.svg`, options)).blob();

  async function draw() {
    const latest = nextSignal();
    frame.ariaBusy = "true";
    try {
      const image = h("img", { alt: `${VIEWS[query.view][1]}, for ${name}` });
      image.src = URL.createObjectURL(await fetchChart({ query, signal: latest }));
      await image.decode().finally(() => URL.revokeObjectURL(image.src));
      if (!latest.aborted) fill(frame, image);
    } catch (error) {
      if (!latest.aborted) fill(frame, problemNotice(error));
    }
    if (!latest.aborted) frame.ariaBusy = null;
  }

  function fit() {
    const width = Math.max(100, frame.clientWidth);
    if (!frame.isConnected || width === query.width) return;
    query.width = width;
    draw();
  }
  const later = debounced(fit);
  const observer = new ResizeObserver(() => (query.width ? later() : fit()));
  observer.observe(frame);
  signal.addEventListener("abort", () => observer.disconnect());

  const choose = (name, value) => {
    query[name] = value;
    draw();
  };
  const tabs = Object.entries(VIEWS).map(([view, [label]]) => {
    const radio = {
      type: "radio",
      name: "chart-view",
      checked: view === query.view,
      onchange: () => choose("view", view),
    };
    return h("label", null, h("input", radio), h("span", null, label));
  });
  const history = h(
    "select",
    { "aria-label": "History shown", onchange: () => choose("history", history.value) },
    HISTORIES.map(([value, label]) => h("option", { value }, label)),
  );
  const download = actionButton("Save SVG", async () => {
    save(`${name}-${query.view}.svg`, await fetchChart({ query: { ...query, width: null } }));
  });
  const views = h("div.segments", { role: "radiogroup", "aria-label": "Chart" }, tabs);
  return h(
    "section.card",
    { "aria-label": "Chart" },
    h("div.card-head", null, views, h("div.actions", null, history, download)),
    frame,
  );
}

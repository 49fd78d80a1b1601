// A chart, drawn by the server at the width that it is shown in.

import { send } from "../lib/api.js";
import { debounced, fill, h, latestOnly, uniqueId } from "../lib/dom.js";
import { save } from "./download.js";
import { actionButton, problemNotice } from "./notice.js";

/** The least that the server draws, and what it draws for a file. */
const NARROWEST = 100;
const SAVED_WIDTH = 960;

/**
 * `views` maps each view to its tab and description. `menu` is another parameter's `name`, `label` and `options`.
 * `defaults` gives further parameters for a view and a width.
 */
export function chart(address, { name, views, menu, defaults, signal }) {
  const chosen = { view: Object.keys(views)[0] };
  const frame = h("div.chart");
  const nextSignal = latestOnly();
  let width;

  async function fetchChart(width, signal) {
    const query = { ...defaults?.(chosen.view, width), ...chosen, width };
    return (await send(address, { query, signal })).blob();
  }

  async function draw() {
    const latest = nextSignal();
    frame.ariaBusy = "true";
    try {
      const image = h("img", { alt: `${views[chosen.view][1]}, for ${chosen.series ?? name}` });
      image.src = URL.createObjectURL(await fetchChart(width, latest));
      await image.decode().finally(() => URL.revokeObjectURL(image.src));
      if (!latest.aborted) fill(frame, image);
    } catch (error) {
      if (!latest.aborted) fill(frame, problemNotice(error));
    }
    if (!latest.aborted) frame.ariaBusy = null;
  }

  function resize() {
    const available = Math.max(NARROWEST, frame.clientWidth);
    if (!frame.isConnected || available === width) return;
    width = available;
    draw();
  }
  const later = debounced(resize);
  const observer = new ResizeObserver(() => (width ? later() : resize()));
  observer.observe(frame);
  signal.addEventListener("abort", () => observer.disconnect());

  function choose(parameter, value) {
    if (value) chosen[parameter] = value;
    else delete chosen[parameter];
    draw();
  }
  const group = uniqueId();
  function tab([view, [label]]) {
    const radio = { type: "radio", name: group, checked: view === chosen.view, onchange: () => choose("view", view) };
    return h("label", null, h("input", radio), h("span", null, label));
  }
  const tabs = h("div.segments", { role: "radiogroup", "aria-label": "Chart" }, Object.entries(views).map(tab));
  const title = Object.keys(views).length > 1 ? tabs : h("h2", null, views[chosen.view][0]);
  const select =
    menu &&
    h(
      "select",
      { "aria-label": menu.label, onchange: ({ target }) => choose(menu.name, target.value) },
      menu.options.map(([value, label]) => h("option", { value }, label)),
    );
  const download = actionButton("Save SVG", async () => {
    save(`${name}-${chosen.view}.svg`, await fetchChart(SAVED_WIDTH));
  });
  const head = h("div.card-head", null, title, h("div.actions", null, select, download));
  return h("section.card", null, head, frame);
}

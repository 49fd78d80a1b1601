// Choosing the locations of a GSTAR fit.

import { get } from "../lib/api.js";
import { debounced, fill, h, latestOnly } from "../lib/dom.js";
import { seriesName } from "../lib/format.js";
import { problemNotice } from "../parts/notice.js";

/** Ticks series into `request.series`. `first` stays in, and `update` on the result says whether a list is wanted. */
export function locationPicker(request, first) {
  const chosen = new Set([request.series].flat());
  const [list, nextSignal] = [h("div.ticks"), latestOnly()];
  const write = () => (request.series = picker.hidden ? first.id : [...chosen]);
  function tick(series) {
    function onchange({ target }) {
      chosen[target.checked ? "add" : "delete"](series.id);
      write();
    }
    const box = h("input", {
      type: "checkbox",
      checked: chosen.has(series.id),
      disabled: series.id === first.id,
      onchange,
    });
    return h("label.tick", null, box, h("span", null, seriesName(series)));
  }
  async function load() {
    const signal = nextSignal();
    try {
      const { items } = await get("v1/series", { search: search.value.trim(), limit: 200 }, signal);
      const found = items.filter((series) => series.frequency === first.frequency || chosen.has(series.id));
      const unlisted = [...chosen].filter((id) => !found.some((series) => series.id === id));
      fill(list, [...unlisted.map((id) => (id === first.id ? first : { id })), ...found].map(tick));
    } catch (error) {
      if (!signal.aborted) fill(list, problemNotice(error));
    }
  }
  const search = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search locations",
    oninput: debounced(load),
  });
  const about = h("p.muted", null, "Tick at least one more series of the same frequency.");
  const picker = h(
    "fieldset",
    { "data-field": "series", hidden: true },
    h("legend", null, "Locations"),
    about,
    search,
    list,
  );
  function update(wanted) {
    if (wanted && picker.hidden) load();
    picker.hidden = !wanted;
    write();
  }
  return Object.assign(picker, { update });
}

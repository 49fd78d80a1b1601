// An entry for a series' id that suggests stored ones as the user types.

import { get } from "../lib/api.js";
import { debounced, fill, h, uniqueId } from "../lib/dom.js";
import { entry } from "./fields.js";

const MOST_SUGGESTIONS = 50;

export function seriesEntry(object, label, attributes, name = "series") {
  const suggestions = h("datalist", { id: uniqueId() });
  async function suggest() {
    const query = { search: object[name], limit: MOST_SUGGESTIONS };
    const page = await get("v1/series", query).catch(() => ({ items: [] }));
    const option = ({ id, name }) => h("option", { value: id }, name);
    fill(suggestions, page.items.map(option));
  }
  suggest();
  const field = entry(object, name, label, {
    list: suggestions.id,
    placeholder: "Type to search",
    oninput: debounced(suggest),
    ...attributes,
  });
  field.append(suggestions);
  return field;
}

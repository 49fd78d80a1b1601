// Shows the view that the address names after its #. A view is `async ({id, query, signal}) => nodes`.

import { notice, problemNotice } from "../parts/notice.js";
import { path, withQuery } from "./api.js";
import { fill, h, latestOnly } from "./dom.js";

const main = document.querySelector("main");
const nextSignal = latestOnly();
let routes;

export const links = {
  series: (id) => path`#/series/${id}`,
  job: (id) => path`#/jobs/${id}`,
  plan: (id) => path`#/plans/${id}`,
  fit: (id) => path`#/fits/${id}`,
  forecast: (request) => withQuery("#/forecast", { request: JSON.stringify(request) }),
  compare: (request) => withQuery("#/compare", { request: JSON.stringify(request) }),
};

export function start(table) {
  routes = table;
  addEventListener("hashchange", () => render());
  // A link to the page that is showing changes no address, and should still show it afresh.
  addEventListener("click", ({ target }) => target.closest?.("a")?.href === location.href && render());
  render();
}

/**
 * Shows an address, or shows it afresh, with an optional word on what has just been done. `state` becomes
 * `history.state`, which outlasts Back and Reload.
 */
export function go(address, done, state = null) {
  if (address !== location.hash) history.pushState(state, "", address);
  render(done);
}

/** Keeps a view's state in the address, so that Back and Reload return to it. */
export function remember(address) {
  history.replaceState(null, "", address);
}

/** Replaces the page, and starts keyboards and screen readers at its heading. */
function show(...content) {
  fill(main, content);
  const heading = main.querySelector("h1");
  document.title = `${heading.textContent} · ramal`;
  heading.focus({ preventScroll: true });
  scrollTo(0, 0);
}

async function render(done) {
  const signal = nextSignal();
  const [address, query] = location.hash.replace(/^#\/?/, "").split("?");
  const [name, id] = address.split("/");
  const pattern = id ? `${name}/*` : name;
  const { section, view } = Object.hasOwn(routes, pattern) ? routes[pattern] : { view: missingView };
  for (const link of document.querySelectorAll("nav [data-section]")) {
    link.ariaCurrent = link.dataset.section === section ? "page" : null;
  }
  main.ariaBusy = "true";
  let content;
  try {
    content = await view({ id: decodeURIComponent(id ?? ""), query: new URLSearchParams(query), signal });
  } catch (error) {
    content = failure(error);
  }
  if (signal.aborted) return;
  main.ariaBusy = null;
  show(done && notice("good", done), content);
}

function missingView() {
  throw new Error("The console has no page at this address.");
}

function failure(error) {
  const needsKey = error.code === "key_needed";
  return [
    h("h1", { tabindex: -1 }, needsKey ? "A key is needed" : "This page cannot be shown"),
    problemNotice(error),
    h(
      "div.actions",
      null,
      h("button.primary", { onclick: () => render() }, needsKey ? "Enter a key" : "Try again"),
      !needsKey && h("a.button", { href: "#/" }, "All series"),
    ),
  ];
}

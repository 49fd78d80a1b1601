// Keeping a page up with the server's work, without taking the keyboard's place or what is being typed.

import { get } from "./api.js";
import { fill } from "./dom.js";

/** A plan starts its run two seconds after a write, so asking more often would show little more. */
const PAUSE_MILLISECONDS = 2000;
/** As many as the first page of Activity or of the plans shows. */
const WATCHED = 50;

/**
 * A text that changes whenever a job is posted, starts or ends, or a plan falls due.
 * @param {AbortSignal} signal
 */
async function stateOfWork(signal) {
  /** @type {[Api["Page_Job"], Api["Page_Plan"]]} */
  const [jobs, plans] = await Promise.all([
    get("v1/jobs", { limit: WATCHED }, signal),
    get("v1/plans", { limit: WATCHED }, signal),
  ]);
  const states = [jobs.items.map(({ id, status }) => id + status), plans.items.map(({ pending }) => pending)];
  return JSON.stringify(states);
}

/**
 * Await it before reading what the page shows, so that no change falls in between. Its result takes the function to
 * call after each change, until the page is left.
 * @param {AbortSignal} signal
 * @returns {Promise<(redraw: () => Promise<unknown>) => Promise<void>>}
 */
export async function watchWork(signal) {
  let shown = await stateOfWork(signal);
  return async (redraw) => {
    while (!signal.aborted) {
      await new Promise((wake) => setTimeout(wake, PAUSE_MILLISECONDS));
      if (document.hidden) continue;
      try {
        const now = await stateOfWork(signal);
        if (now !== shown) await redraw();
        shown = now;
      } catch (error) {
        // A server that restarts is worth asking again; a user who has declined to give a key is not.
        if (/** @type {Refusal} */ (error).code === "key_needed") return;
      }
    }
  };
}

/**
 * As `fill`. If the keyboard's focus goes with the old content, it stays at this place in the page.
 * @param {HTMLElement} place
 * @param {...unknown} content
 */
export function refill(place, ...content) {
  const hadFocus = place.contains(document.activeElement);
  fill(place, content);
  if (!hadFocus) return;
  place.tabIndex = -1;
  place.focus({ preventScroll: true });
}

// The API key: asked for when the server wants one, and kept for this tab.

const STORED = "ramal-api-key";
const [dialog, input, refused, forget, change] = ["key-dialog", "key", "key-refused", "forget-key", "change-key"].map(
  (id) => document.getElementById(id),
);

// A browser may block storage; the key then lasts until the page is reloaded.
function storage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

let key = storage((store) => store.getItem(STORED));
let asking = null;

export const currentKey = () => key;

/** Resolves to whether the key changed. Requests that are refused together share one prompt. */
export function askForKey(wasRefused) {
  asking ??= new Promise((resolve) => {
    refused.hidden = !wasRefused;
    forget.hidden = !key || wasRefused;
    dialog.returnValue = "cancel";
    dialog.onclose = () => {
      const changed = ["use", "forget"].includes(dialog.returnValue);
      if (changed) {
        key = dialog.returnValue === "use" ? input.value.trim() : null;
        storage((store) => (key ? store.setItem(STORED, key) : store.removeItem(STORED)));
      }
      input.value = "";
      asking = null;
      resolve(changed);
    };
    change.hidden = false;
    dialog.showModal();
  });
  return asking;
}

export function offerKeyChange(onChange) {
  change.hidden = !key;
  change.addEventListener("click", async () => (await askForKey(false)) && onChange());
}

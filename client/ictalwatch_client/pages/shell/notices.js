// Says what failed, until it is dismissed, and briefly what succeeded.

import { RequestFailed } from "../core/api.js";
import { button, h } from "../core/dom.js";

const DONE_MS = 5000;
const MOST = 4;
const shown = new Map();

export function startNotices() {
  addEventListener("unhandledrejection", ({ reason }) => {
    if (reason instanceof RequestFailed) showFailure(reason.message);
  });
}

export function showFailure(text, key = text) {
  if (shown.get(key)?.firstChild.textContent === text) return;
  const dismiss = button("Dismiss", () => clearNotice(key));
  show(key, h(".notice.failure", { role: "alert" }, h("span", text), dismiss));
}

export function showDone(text) {
  const notice = h(".notice", { role: "status" }, text);
  show("done", notice);
  setTimeout(() => shown.get("done") === notice && clearNotice("done"), DONE_MS);
}

export function clearNotice(key) {
  shown.get(key)?.remove();
  shown.delete(key);
}

/** For requests that are repeated: the notice goes when one succeeds. Gives whether it did. */
export async function reporting(what, task) {
  try {
    await task();
    clearNotice(what);
    return true;
  } catch (error) {
    if (!(error instanceof RequestFailed)) throw error;
    showFailure(`${what} could not be loaded. ${error.message}`, what);
    return false;
  }
}

function show(key, notice) {
  clearNotice(key);
  if (shown.size >= MOST) clearNotice(shown.keys().next().value);
  shown.set(key, notice);
  document.getElementById("notices").append(notice);
}

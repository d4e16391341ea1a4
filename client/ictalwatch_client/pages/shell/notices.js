// Says what failed, until it is dismissed, and briefly what succeeded.

import { pageSubject, RequestFailed } from "../core/api.js";
import { button, h } from "../core/dom.js";

const DONE_MS = 5000;
const MOST = 4;
const shown = new Map();

export function startNotices() {
  addEventListener("unhandledrejection", ({ reason }) => {
    if (reason instanceof RequestFailed) showRefusal(reason);
  });
  addEventListener("hashchange", clearPageNotices);
}

/** What failed on one patient's page must not be read as being about the next. */
export function clearPageNotices() {
  for (const [key, notice] of shown) if (notice.dataset.lasting === "false") clearNotice(key);
}

/** If its page has been left, it says whose page that was. */
export function showRefusal({ message, subject }) {
  showFailure(subject && subject !== pageSubject() ? `About ${subject}: ${message}` : message);
}

/** A `lasting` one names whom it is about, and stays when the page is left. */
export function showFailure(text, key = text, { lasting = false } = {}) {
  if (shown.get(key)?.firstChild.textContent === text) return;
  const dismiss = button("Dismiss", () => clearNotice(key));
  const attributes = { role: "alert", "data-lasting": String(lasting) };
  show(key, h(".notice.failure", attributes, h("span", text), dismiss));
}

/** An `action` is a button, such as Undo. It is about this page, and goes with it. */
export function showDone(text, action) {
  const notice = h(".notice", { role: "status", "data-lasting": action && "false" }, text, action);
  show("done", notice);
  const lasts = action ? 2 * DONE_MS : DONE_MS;
  setTimeout(() => shown.get("done") === notice && clearNotice("done"), lasts);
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

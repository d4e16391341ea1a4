// A panel over the side of a view. It is never modal: alarms must stay in sight and in reach.

import { button, h } from "../core/dom.js";

let closeOpen = null;

/** `build({ close, signal })` gives the content. The drawer closes when `parent` aborts. */
export function openDrawer(title, parent, build) {
  closeOpen?.();
  if (parent.aborted) return;
  const opener = document.activeElement;
  const closing = new AbortController();
  const { signal } = closing;
  const close = () => closing.abort();
  const dismiss = button("✕", close, { class: "plain", "aria-label": "Close" });
  const drawer = h(
    "dialog.drawer",
    { "aria-label": title, open: true, tabindex: -1 },
    h(".drawer-head", h("h2", title), dismiss),
    h(".drawer-body", build({ close, signal })),
  );
  signal.addEventListener("abort", () => {
    if (drawer.contains(document.activeElement)) opener.focus();
    drawer.remove();
  });
  parent.addEventListener("abort", close, { signal });
  addEventListener("keydown", ({ key }) => key === "Escape" && close(), { signal });
  closeOpen = close;
  document.getElementById("stage").append(drawer);
  (drawer.querySelector("[autofocus]") ?? drawer).focus();
}

/** A report is written while the EEG is read, so it takes only the keys that are pressed in it. */
export function drawerTakesKeys() {
  const drawer = document.querySelector(".drawer");
  const beside = drawer?.querySelector(".daily-report") && !drawer.contains(document.activeElement);
  return Boolean(drawer) && !beside;
}

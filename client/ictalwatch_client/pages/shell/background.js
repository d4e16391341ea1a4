// Keeps a hidden tab running, and says so if the browser closed it all the same.

import { button, h } from "../core/dom.js";

/** Chromium and Edge do not freeze a tab that holds a Web Lock. Plain HTTP has none. */
export function holdWebLock() {
  navigator.locks?.request("ictalwatch", { mode: "shared" }, () => new Promise(() => {}));
}

export function showIfDiscarded() {
  if (!("wasDiscarded" in document && document.wasDiscarded)) return;
  const banner = h(
    ".banner.medium",
    { role: "alert" },
    h("strong", "THIS TAB WAS ASLEEP"),
    h("span", "The browser closed it to save memory, and it sounded no alarm until now."),
    button("Dismiss", () => banner.remove()),
  );
  document.getElementById("banners")?.append(banner);
}

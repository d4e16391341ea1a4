import { h } from "../core/dom.js";
import { isDrawerOpen } from "../panels/drawer.js";

/** `actions` go by lower-case key, and get the event. Only the arrows repeat when held. */
export function bindKeys(actions, signal) {
  const onKey = (event) => {
    const key = event.key?.toLowerCase();
    const typing = event.target.closest?.("input, textarea, select");
    const chord = event.ctrlKey || event.metaKey || event.altKey;
    if (!Object.hasOwn(actions, key) || typing || chord || event.defaultPrevented) return;
    if (isDrawerOpen() || (event.repeat && !key.startsWith("arrow"))) return;
    event.preventDefault();
    actions[key](event);
  };
  addEventListener("keydown", onKey, { signal });
}

export function keyHelp() {
  const hint = (keys, text) =>
    h(
      "span",
      [...keys].map((key) => h("kbd", key)),
      ` ${text}`,
    );
  return h(
    "p.legend.keys",
    hint("←→", "page"),
    hint("NP", "next, previous"),
    hint("SAU", "verdict"),
  );
}

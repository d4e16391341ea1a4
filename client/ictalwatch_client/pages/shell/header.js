// The menu, and the items at the header's right. An item is a function that gives an element.

import { annunciator } from "../alarms/annunciator.js";
import { button, fill, h, setText } from "../core/dom.js";
import { onBeat } from "../core/pulse.js";
import { timer, wallClock } from "../core/time.js";

export function startHeader(views, items) {
  const menu = views.filter((view) => view.menu);
  const entries = menu.map((view) =>
    h("a", { href: `#/${view.path}`, "data-needs": view.role }, view.menu),
  );
  const markCurrent = () => {
    for (const entry of entries) {
      entry.ariaCurrent = entry.hash === (location.hash || "#/") ? "page" : null;
    }
  };
  addEventListener("hashchange", markCurrent);
  markCurrent();
  fill(document.getElementById("navigation"), entries);
  document.getElementById("header-items").append(...items.map((item) => item()));
}

export function audioPause() {
  const element = button("Pause audio", () => annunciator.togglePause(), { class: "pause" });
  annunciator.addEventListener("change", () => {
    const left = Math.ceil(annunciator.pauseLeft);
    setText(element, left ? `Audio paused ${timer(left)}` : "Pause audio");
    element.classList.toggle("paused", left > 0);
    element.disabled = !left && !annunciator.calling;
  });
  return element;
}

export function soundTest() {
  return button("Test sound", () => annunciator.test(), { class: "sound-test" });
}

export function clock() {
  const { clockTime, zoneName } = wallClock;
  const time = h("b");
  const zone = h("span");
  const tick = () => {
    const now = Date.now() / 1000;
    if (time.textContent === clockTime(now)) return;
    setText(time, clockTime(now));
    setText(zone, zoneName(now));
  };
  onBeat(tick);
  tick();
  return h("p.clock", time, " ", zone);
}

// Keeps the screen lit, and keeps a hung page from passing for a calm one.

import { onBeat } from "../core/pulse.js";
import { h } from "../core/dom.js";

const FROZEN_MS = 4500;

/** The browser animates opacity off the script's thread, so this shows even if the script hangs. */
export function showIfFrozen() {
  const timing = { duration: FROZEN_MS, easing: "step-end", fill: "forwards" };
  const countdown = document.getElementById("frozen").animate({ opacity: [0, 1] }, timing);
  onBeat(() => (countdown.currentTime = 0));
}

export function keepAwake() {
  const warning = h("p.may-sleep", { hidden: true }, "Screen may sleep");
  warning.title = "The browser refused to keep the screen on. Turn off sleep in the system.";
  document.getElementById("header-items").prepend(warning);
  let lock = null;
  const hold = async () => {
    if (document.hidden || (lock && !lock.released)) return;
    // There is none over plain HTTP from another machine, and a low battery refuses it.
    lock = await navigator.wakeLock?.request("screen").catch(() => null);
    warning.hidden = Boolean(lock);
    lock?.addEventListener("release", hold);
  };
  document.addEventListener("visibilitychange", hold);
  addEventListener("click", hold);
  hold();
}

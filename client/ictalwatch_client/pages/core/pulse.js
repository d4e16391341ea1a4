// The page's one beat, four times a second, in a hidden tab too.

import { monotonic } from "./time.js";

const beats = new EventTarget();
const beat = () => beats.dispatchEvent(new Event("beat"));

new Worker(new URL("pulse_worker.js", import.meta.url)).onmessage = beat;
// In case the worker never starts.
setInterval(beat, 1000);
document.addEventListener("visibilitychange", beat);

export function onBeat(listener, signal) {
  beats.addEventListener("beat", listener, { signal });
}

/** Runs `task` now and then every `period` seconds while the tab shows, never two at once. */
export function poll(period, task, signal) {
  let due = 0;
  const run = async () => {
    if (monotonic() < due || (due && document.hidden)) return;
    due = Infinity;
    try {
      await task();
    } finally {
      due = monotonic() + period;
    }
  };
  onBeat(run, signal);
  run();
}

// The ways through stored EEG: buttons, a slider, a typed time, playing, the wheel and a swipe.

import { button, h, setText } from "../core/dom.js";
import { recall, remember } from "../core/preferences.js";
import { fullTime } from "../core/time.js";
import { select } from "../panels/forms.js";
import { clearNotice, showDone, showFailure } from "../shell/notices.js";
import { Player } from "./player.js";
import { typedTime } from "./typed_time.js";

/**
 * @import { Shortcut } from "../core/shortcuts.js"
 * @import { StoredEeg } from "../eeg/stored.js"
 */

const SPEEDS = [0.5, 1, 2, 3, 5, 10, 15, 20];
const SLIDER_STEPS = 2000;
// A mouse sends at least a notch at a time. A touchpad sends a little, often.
const NOTCH_PX = 50;
const TOUCHPAD_PX = 150;
const SWIPE_PX = 40;
// A time that is typed without seconds may fall just before the recording.
const LEEWAY_S = 60;

/**
 * @param {StoredEeg} eeg
 * @param {(time: number) => void} lookAt Puts a moment in the middle of the page.
 * @param {AbortSignal} signal
 * @returns {{ tools: HTMLElement[], shortcuts: Shortcut[] }}
 */
export function navigation(eeg, lookAt, signal) {
  const shown = h("span");
  const position = h("p.position", h("span.lead-in", "Recorded "), shown);
  const slider = h("input.overview", { type: "range", min: 0, max: SLIDER_STEPS });
  slider.ariaLabel = "Place in the recording";
  slider.oninput = () => {
    const { start, end } = eeg.extent;
    eeg.show(start + (slider.value / SLIDER_STEPS) * Math.max(0, end - start - eeg.length));
  };
  eeg.addEventListener("move", () => {
    const { start, end } = eeg.extent;
    setText(shown, fullTime(eeg.start));
    slider.value = (SLIDER_STEPS * (eeg.start - start)) / Math.max(1, end - start - eeg.length);
    slider.ariaValueText = fullTime(eeg.start);
  });
  pageByWheel(eeg);
  pageBySwipe(eeg);

  /** @type {(label: string, name: string, amount: () => number) => HTMLElement} */
  const step = (label, name, amount) =>
    button(label, () => eeg.move(amount()), { "aria-label": name, title: name });
  // A key that is held down must not run past pages that were never drawn.
  const turn = (/** @type {number} */ direction) => (/** @type {KeyboardEvent} */ event) => {
    if (!(event.repeat && eeg.busy)) eeg.move(direction * (event.shiftKey ? 1 : eeg.length));
  };
  const playing = playback(eeg, signal);
  const goTo = timeEntry(eeg, lookAt);
  return {
    tools: [
      step("«", "Previous page", () => -eeg.length),
      step("‹", "Back one second", () => -1),
      step("›", "Forward one second", () => 1),
      step("»", "Next page", () => eeg.length),
      ...playing.tools,
      position,
      slider,
      goTo,
    ],
    shortcuts: [
      {
        does: "A page back or on; with Shift, a second",
        keys: { ArrowLeft: turn(-1), ArrowRight: turn(1), PageUp: turn(-1), PageDown: turn(1) },
        repeats: true,
      },
      {
        does: "The first or the last page",
        keys: {
          Home: () => eeg.show(eeg.extent.start),
          End: () => eeg.show(eeg.extent.end - eeg.length),
        },
      },
      { does: "Go to a time", keys: { g: () => goTo.focus() } },
      ...playing.shortcuts,
    ],
  };
}

/**
 * @param {StoredEeg} eeg
 * @param {AbortSignal} signal
 * @returns {{ tools: HTMLElement[], shortcuts: Shortcut[] }}
 */
function playback(eeg, signal) {
  const player = new Player(eeg, () => new Promise(requestAnimationFrame));
  const toggle = (/** @type {{ shiftKey: boolean }} */ { shiftKey }) => {
    if (player.playing) player.stop();
    else player.play(shiftKey ? -1 : 1);
  };
  const play = button("Play", toggle, { class: "play" });
  const options = SPEEDS.map((speed) => [speed, `${speed} page${speed === 1 ? "" : "s"}/s`]);
  const speed = select(options, recall("eeg.speed", 2), { "aria-label": "Speed of playing" });
  /** @param {number} by */
  const stepSpeed = (by) => {
    if (SPEEDS[speed.selectedIndex + by]) speed.selectedIndex += by;
    player.speed = Number(speed.value);
    remember("eeg.speed", player.speed);
  };
  speed.onchange = () => stepSpeed(0);
  player.speed = Number(speed.value);
  player.addEventListener("change", () => {
    setText(play, player.playing ? "Pause" : "Play");
    play.classList.toggle("primary", player.playing);
  });
  player.addEventListener("end", () => showDone("There is no more EEG in that direction."));
  const stop = () => player.stop();
  eeg.addEventListener("jump", stop);
  eeg.display.paper.surface.addEventListener("pointerdown", stop);
  signal.addEventListener("abort", stop);
  return {
    tools: [play, speed],
    shortcuts: [
      { does: "Play or pause; with Shift, backwards", keys: { " ": toggle } },
      {
        does: "Play slower or faster",
        keys: { "[": () => stepSpeed(-1), "]": () => stepSpeed(1) },
      },
    ],
  };
}

/**
 * @param {StoredEeg} eeg
 * @param {(time: number) => void} lookAt
 */
function timeEntry(eeg, lookAt) {
  const examples = "14:05, 14:05:30, 2026-03-01 14:05, or +1:30 for 1 h 30 min after the start";
  const input = h("input.go-to", { placeholder: "Go to time", title: `Such as ${examples}` });
  input.ariaLabel = "Go to time";
  input.enterKeyHint = "go";
  input.onkeydown = (/** @type {KeyboardEvent} */ { key }) => {
    if (key === "Enter" && input.value.trim()) {
      const { start, end } = eeg.extent;
      const time = typedTime(input.value, eeg.extent, eeg.start);
      if (time === null) return showFailure(`That is no time. Type ${examples}.`, "go to");
      if (time < start - LEEWAY_S || time > end) {
        const recorded = `The EEG runs from ${fullTime(start)} to ${fullTime(end)}.`;
        return showFailure(`${fullTime(time)} was not recorded. ${recorded}`, "go to");
      }
      lookAt(Math.max(time, start));
    } else if (key !== "Escape") return;
    clearNotice("go to");
    input.value = "";
    input.blur();
  };
  return input;
}

/** @param {StoredEeg} eeg */
function pageByWheel(eeg) {
  let rolled = 0;
  const onWheel = (/** @type {WheelEvent} */ event) => {
    if (event.ctrlKey) return; // The browser's zoom.
    event.preventDefault();
    const { deltaMode, deltaX, deltaY, shiftKey } = event;
    const delta = Math.abs(deltaX) > Math.abs(deltaY) ? deltaX : deltaY;
    rolled = delta * rolled > 0 ? rolled + delta : delta;
    const notch = deltaMode !== WheelEvent.DOM_DELTA_PIXEL || Math.abs(delta) >= NOTCH_PX;
    if (eeg.busy || !(notch || Math.abs(rolled) >= TOUCHPAD_PX)) return;
    eeg.move(Math.sign(rolled) * (shiftKey ? 1 : eeg.length));
    rolled = 0;
  };
  eeg.display.paper.surface.addEventListener("wheel", onWheel, { passive: false });
}

/** The calipers take a touch for themselves by preventing its default. @param {StoredEeg} eeg */
function pageBySwipe(eeg) {
  const { element } = eeg.display.paper;
  /** @type {number | null} */
  let from = null;
  element.addEventListener("pointerdown", (/** @type {PointerEvent} */ event) => {
    const swipes = event.pointerType === "touch" && event.isPrimary && !event.defaultPrevented;
    from = swipes ? event.clientX : null;
  });
  element.addEventListener("pointerup", (/** @type {PointerEvent} */ { clientX }) => {
    const moved = from === null ? 0 : from - clientX;
    if (Math.abs(moved) >= SWIPE_PX) eeg.move(Math.sign(moved) * eeg.length);
    from = null;
  });
}

// The live EEG of every tile that is in sight, over one websocket of its own.

import { eegWarning } from "../bed/status.js";
import { Connection } from "../core/connection.js";
import { whenChanged } from "../core/dom.js";
import { ward } from "../core/ward.js";
import { LiveEeg } from "../eeg/live.js";
import { TileDisplay } from "./tile_eeg.js";

/** @typedef {{ eeg: LiveEeg, display: TileDisplay, leaving: AbortController }} Shown */

/**
 * Draws into each box that `attach` is given, for as long as it is on the page and in sight.
 * @param {{ montages: object, positions: object }} description
 * @param {AbortSignal} signal
 */
export function tileWaves(description, signal) {
  /** By stay. @type {Map<string, Shown>} */
  const shown = new Map();
  /** @type {Map<HTMLElement, string>} */
  const stays = new Map();

  const watch = () => connection.send({ type: "watch", stays: [...shown.keys()] });
  /** @param {{ type: string, stay: string }} message */
  function receive(message) {
    if (message.type === "eeg") shown.get(message.stay)?.eeg.push(message);
    if (message.type !== "opened") return;
    for (const { eeg } of shown.values()) eeg.clear();
    watch();
  }
  // Alarms have the page's other socket, so that no backlog of EEG can delay one.
  const connection = new Connection({ screen: false }, receive, signal);

  /** @param {string} stay */
  function stop(stay) {
    shown.get(stay)?.leaving.abort();
    shown.get(stay)?.display.element.remove();
    shown.delete(stay);
  }

  const observer = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      const stay = stays.get(/** @type {HTMLElement} */ (target));
      if (!stay || isIntersecting === shown.has(stay) || ward.link === "lost") continue;
      if (!isIntersecting) {
        stop(stay);
        continue;
      }
      const leaving = new AbortController();
      const display = new TileDisplay(description, leaving.signal);
      target.append(display.element);
      shown.set(stay, { eeg: new LiveEeg(description, leaving.signal, display), display, leaving });
    }
    watch();
  });

  // The page may have lost the server because it is too busy. Alarms come before pictures.
  const followLink = whenChanged((/** @type {boolean} */ lost) => {
    for (const [box, stay] of stays) {
      stop(stay);
      observer.unobserve(box);
      if (!lost) observer.observe(box);
    }
    watch();
  });

  ward.watch(() => {
    followLink(ward.link === "lost");
    for (const [box, stay] of stays) {
      const [bed, one] = [ward.bedOfStay(stay), shown.get(stay)];
      if (!bed) {
        observer.unobserve(box);
        stays.delete(box);
        stop(stay);
      } else if (one) {
        one.eeg.bed = bed;
        one.eeg.warning = eegWarning(bed);
        one.display.markBad(bed.bad_channels);
      }
    }
  }, signal);
  signal.addEventListener("abort", () => {
    observer.disconnect();
    for (const stay of [...shown.keys()]) stop(stay);
  });

  return {
    /** @type {(box: HTMLElement, stay: string) => void} */
    attach(box, stay) {
      if (stays.has(box)) return;
      stays.set(box, stay);
      observer.observe(box);
    },
  };
}

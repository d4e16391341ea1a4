// Decides what sounds. All timing is on the audio clock, which neither a hidden tab nor a hung
// script can slow.

import { SILENCE_S } from "../core/connection.js";
import { onBeat } from "../core/pulse.js";
import { monotonic } from "../core/time.js";
import { ward } from "../core/ward.js";
import { RANK } from "./priority.js";
import { renderTone } from "./tones.js";

const PAUSE_S = 120;
const TEST_S = 1.2;
const LONGEST_BURST_S = 3;
const DEAD_MAN_S = SILENCE_S + 0.5;

/** Fires "change" when sound is blocked, unblocked, paused or resumed. */
class Annunciator extends EventTarget {
  #audio = new AudioContext();
  #tones = new Map();
  #voice = null;
  #playing = "";
  #deadMan = null;
  #pause = null;

  start() {
    const update = () => this.#update();
    this.#audio.onstatechange = update;
    ward.addEventListener("change", update);
    ward.addEventListener("heard", () => this.#postponeDeadMan());
    addEventListener("broken", update);
    onBeat(update);
    for (const gesture of ["click", "keydown"]) {
      addEventListener(gesture, () => this.blocked && this.#audio.resume(), { capture: true });
    }
  }

  get blocked() {
    return this.#audio.state !== "running";
  }

  get pauseLeft() {
    return this.#pause ? Math.max(0, this.#pause.until - monotonic()) : 0;
  }

  /** Whether anything calls for sound, paused or not. */
  get calling() {
    return this.#causes().length > 0;
  }

  togglePause() {
    const covered = new Set(this.#causes().map(({ key }) => key));
    this.#pause = this.#pause ? null : { until: monotonic() + PAUSE_S, covered };
    this.#update();
  }

  async test() {
    await this.#audio.resume();
    this.#loop("medium", 0).stop(this.#audio.currentTime + TEST_S);
  }

  #causes() {
    const causes = [...ward.alarms.values()]
      .filter((alarm) => !alarm.acknowledged)
      .map(({ id, priority }) => ({ key: `${id} ${priority}`, priority }));
    // Each loss has its own key, so a second one ends a pause.
    if (ward.monitors && ward.link === "lost") {
      causes.push({ key: `lost ${ward.now}`, priority: "high" });
    }
    if (ward.monitors && document.documentElement.classList.contains("broken")) {
      causes.push({ key: "broken", priority: "high" });
    }
    return causes.sort((a, b) => RANK[a.priority] - RANK[b.priority]);
  }

  #update() {
    const causes = this.#causes();
    const isNew = ({ key }) => !this.#pause.covered.has(key);
    if (this.#pause && (!this.pauseLeft || causes.some(isNew))) this.#pause = null;
    if (ward.link === "lost") {
      this.#deadMan?.stop();
      this.#deadMan = null;
    }
    const priority = this.blocked ? undefined : causes[0]?.priority;
    // A new alarm starts its burst at once, instead of waiting out the rest between two.
    const alike = causes.filter((cause) => cause.priority === priority).length;
    const plan = `${priority} ${this.#pause?.until}`;
    if (plan !== this.#playing || (alike > this.#voice?.alike && this.#resting())) {
      this.#playing = plan;
      this.#voice?.source.stop();
      const began = this.#audio.currentTime;
      this.#voice = priority && { source: this.#loop(priority, this.pauseLeft), began };
    }
    if (this.#voice) this.#voice.alike = alike;
    this.dispatchEvent(new Event("change"));
  }

  #resting() {
    const { source, began } = this.#voice;
    return (this.#audio.currentTime - began) % source.buffer.duration > LONGEST_BURST_S;
  }

  /** The tone is always booked a few seconds ahead, and only a heartbeat puts it off. */
  #postponeDeadMan() {
    this.#deadMan?.stop();
    this.#deadMan = this.blocked || !ward.monitors ? null : this.#loop("high", DEAD_MAN_S);
  }

  #loop(priority, delay) {
    if (!this.#tones.has(priority)) this.#tones.set(priority, renderTone(priority));
    const buffer = this.#tones.get(priority);
    const source = new AudioBufferSourceNode(this.#audio, { buffer, loop: true });
    source.connect(this.#audio.destination);
    source.onended = () => source.disconnect();
    source.start(this.#audio.currentTime + delay);
    return source;
  }
}

export const annunciator = new Annunciator();

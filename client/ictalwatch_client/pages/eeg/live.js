// Scrolls the EEG smoothly, a moment behind the newest sample, and says when it has stopped.

import { SILENCE_S } from "../core/connection.js";
import { onBeat } from "../core/pulse.js";
import { duration, monotonic, seconds } from "../core/time.js";
import { restingReplay } from "../core/words.js";
import { EegDisplay } from "./display.js";
import { Tracing } from "./tracing.js";

// The paper closes on the newest sample with this time constant, which evens out the frames.
const EASING_S = 0.3;
const BACKLOG_S = 2;
const BACKLOG_FRAME_MS = 250;
const SLOW_FRAME_S = 0.2;

export class LiveEeg {
  /** Why the bed is not analysed, if it is not. */
  warning = "";
  /** The bed's newest signal time and speed, as the ward's own connection has told them. */
  bed = null;
  #edge = 0;
  #arrived = monotonic();

  constructor(description, signal, display) {
    this.display = display ?? new EegDisplay(description, signal);
    this.element = this.display.element;
    let last = monotonic();
    const animate = (frameTime) => {
      if (signal.aborted) return;
      const now = monotonic();
      // While a backlog is read, or after a slow frame, it rests, so that alarms are read in time.
      const slow = frameTime !== undefined && now - last > SLOW_FRAME_S;
      if (this.behind > BACKLOG_S || slow) setTimeout(animate, BACKLOG_FRAME_MS);
      else requestAnimationFrame(animate);
      this.#advance(now - last);
      last = now;
    };
    requestAnimationFrame(animate);
    onBeat(() => this.#checkFreshness(), signal);
  }

  /** Seconds by which the EEG that has reached the page trails the bed's. */
  get behind() {
    return (seconds(this.bed?.time) - this.display.tracing?.end) / this.bed?.speed || 0;
  }

  push(frame) {
    const { display } = this;
    this.#arrived = monotonic();
    if (display.tracing?.accepts(frame)) return display.tracing.push(frame);
    const tracing = new Tracing(frame, display.longestPage + 2, display.settings);
    tracing.push(frame);
    this.#edge = 0;
    display.setTracing(tracing);
  }

  clear() {
    this.display.setTracing(null);
  }

  #advance(elapsed) {
    const { tracing, settings } = this.display;
    if (!tracing) return;
    // The line through the last samples is not final until the next ones come.
    const target = tracing.count - Math.max(2, (tracing.rate * settings.page) / 300);
    const distance = target - this.#edge;
    // After a hidden spell there is no backlog to play: it jumps to the present.
    const leap = distance > (tracing.rate * settings.page) / 2;
    this.#edge += leap ? distance : Math.max(0, distance) * (1 - Math.exp(-elapsed / EASING_S));
    this.display.scrollTo(this.#edge);
  }

  #checkFreshness() {
    const silence = monotonic() - this.#arrived;
    let stale = "";
    const resting = this.bed && restingReplay(this.bed);
    // A paused replay's EEG is there to be read. The watermark says that it stands still.
    if (resting) stale = this.display.tracing ? "" : resting;
    else if (!this.display.tracing) stale = "Waiting for EEG";
    else if (silence > SILENCE_S) stale = `No new EEG for ${duration(silence)}`;
    else if (this.behind > BACKLOG_S) stale = `This EEG is ${duration(this.behind)} behind`;
    this.display.cover(this.warning || stale);
  }
}

// The newest seconds of every channel, raw and filtered, in rings of fixed size.

import { ChannelFilter, design } from "./filters.js";

// Timestamps wander a little. Beyond this, frames were skipped on the way here.
const JITTER_S = 0.05;

export class Tracing {
  /** Samples taken so far, missing ones too. A sample keeps its index for good. */
  count = 0;
  /** The time at which sample `count` is due. */
  end = NaN;
  #raw;
  #filtered;
  #filters;

  constructor({ channels, rate }, length, settings) {
    this.channels = channels;
    this.rate = rate;
    this.size = Math.max(1, Math.ceil(length * rate));
    this.#raw = channels.map(() => new Float32Array(this.size));
    this.#filtered = channels.map(() => new Float32Array(this.size));
    this.setFilters(settings);
  }

  get first() {
    return Math.max(0, this.count - this.size);
  }

  timeOf(index) {
    return this.end - (this.count - index) / this.rate;
  }

  indexOf(time) {
    return this.count - (this.end - time) * this.rate;
  }

  /** False if the frame belongs on a fresh tracing: other channels, or a leap in time. */
  accepts({ channels, rate, start }) {
    const ahead = start - this.end;
    const same = rate === this.rate && channels.join("\n") === this.channels.join("\n");
    return same && ahead > -JITTER_S && ahead < this.size / rate;
  }

  push({ rows, start, gap }) {
    const ahead = start - this.end;
    if (this.count && (gap || ahead > JITTER_S)) {
      const missing = new Float32Array(Math.max(1, Math.round(ahead * this.rate))).fill(NaN);
      this.#append(rows.map(() => missing));
    }
    this.#append(rows);
    this.end = start + rows[0].length / this.rate;
  }

  setFilters(settings) {
    const sections = design(settings, this.rate);
    this.#filters = this.channels.map(() => new ChannelFilter(sections));
    this.#filter(this.first);
  }

  /** Filtered microvolts of one channel, from index `first` up to `stop`. */
  read(channel, first, stop) {
    // The recording's own reference is zero wherever there is EEG.
    if (channel < 0) {
      return new Float32Array(stop - first).map((_, at) => (this.isMissing(first + at) ? NaN : 0));
    }
    const ring = this.#filtered[channel];
    const out = new Float32Array(stop - first).fill(NaN);
    const last = Math.min(stop, this.count);
    for (let index = Math.max(first, this.first); index < last; index++) {
      out[index - first] = ring[index % this.size];
    }
    return out;
  }

  isMissing(index) {
    if (index < this.first || index >= this.count) return true;
    return this.#raw.every((ring) => Number.isNaN(ring[index % this.size]));
  }

  #append(rows) {
    const from = this.count;
    rows.forEach((row, channel) => {
      const ring = this.#raw[channel];
      for (let index = 0; index < row.length; index++) {
        ring[(from + index) % this.size] = row[index];
      }
    });
    this.count += rows[0].length;
    this.#filter(Math.max(from, this.first));
  }

  #filter(from) {
    this.#filters.forEach((filter, channel) => {
      const [raw, filtered] = [this.#raw[channel], this.#filtered[channel]];
      for (let index = from; index < this.count; index++) {
        filtered[index % this.size] = filter.next(raw[index % this.size]);
      }
    });
  }
}

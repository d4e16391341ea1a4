// The last minutes of the live measures, by the second, to bridge from the archive to now.

import { seconds } from "../core/time.js";
import { isOn, mean } from "./catalogue.js";

const KEPT_S = 600;
const MOST_BINS = 4000;
const SIDES = ["left", "right", "all"];

export class RecentMeasures {
  /** The newest message, and its signal time. */
  latest = null;
  time = null;
  #seconds = new Map();

  /** Pools the usable channels of each side as the archive does. */
  add(message, names, eeg, faults) {
    const time = seconds(message.time);
    if (time <= this.time && time > this.time - 20) return; // Sent again after a reconnection.
    [this.latest, this.time] = [message, time];
    const second = Math.floor(time);
    if (!this.#seconds.has(second)) this.#seconds.set(second, new Map());
    if (this.#seconds.size > KEPT_S) this.#seconds.delete(this.#seconds.keys().next().value);
    const row = this.#seconds.get(second);
    for (const name of names) {
      for (const side of SIDES) {
        const usable = (value, at) =>
          value !== null && isOn(side, eeg[at]) && !faults[eeg[at]?.name];
        const values = (message.values[name] ?? []).filter(usable);
        if (!values.length) continue;
        const value = name === "likelihood" ? Math.max(...values) : mean(values);
        const key = `${name} ${side}`;
        row.set(key, merged(row.get(key), { min: value, max: value, sum: value, count: 1 }));
      }
    }
  }

  /** A copy of a stored series, continued past its last value. */
  extend(stored, name, side, { start, step }) {
    const copy = (key) => [...(stored?.[key] ?? [])];
    const series = { min: copy("min"), mean: copy("mean"), max: copy("max") };
    const last = series.mean.findLastIndex((value) => value !== null);
    const bins = new Map();
    for (const [second, row] of this.#seconds) {
      const bin = Math.floor((second - start) / step);
      const tally = row.get(`${name} ${side}`);
      if (tally && bin >= Math.max(last, 0) && bin < MOST_BINS) {
        bins.set(bin, merged(bins.get(bin), tally));
      }
    }
    for (const [bin, { min, max, sum, count }] of bins) {
      series.min[bin] = Math.min(series.min[bin] ?? min, min);
      series.max[bin] = Math.max(series.max[bin] ?? max, max);
      series.mean[bin] ??= sum / count;
    }
    return series;
  }
}

function merged(a, b) {
  if (!a) return b;
  const [min, max] = [Math.min(a.min, b.min), Math.max(a.max, b.max)];
  return { min, max, sum: a.sum + b.sum, count: a.count + b.count };
}

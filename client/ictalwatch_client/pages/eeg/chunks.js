// Holds stored EEG in chunks, and reads ahead, so that turning a page waits for no server.

/**
 * @typedef {{ start: number, rate: number, channels: string[], rows: Float32Array[] }} Frame
 * @typedef {{ frame: Promise<Frame | null>, staleAt: number }} Chunk
 * @typedef {object} Source
 * @property {(start: number, end: number) => Promise<Frame | null>} fetch Null if none is stored.
 * @property {() => number} settled The time up to which what is stored will not change.
 * @property {() => number} clock Seconds, from any zero.
 */

const LONGEST_CHUNK_S = 60;
const MOST_VALUES = 1_000_000;
const MOST_CHUNKS = 24;
const MOST_AHEAD = 8;
const FRESH_S = 2;

/** At most 4 MB. @param {number} valuesASecond Of all channels together. */
export const chunkLength = (valuesASecond) =>
  Math.max(2, Math.min(LONGEST_CHUNK_S, Math.floor(MOST_VALUES / valuesASecond)));

export class Chunks {
  /** By number, the least recently used first. @type {Map<number, Chunk>} */
  #held = new Map();
  /** @type {number[]} */
  #ahead = [];
  #reading = false;
  #source;
  #length;

  /**
   * @param {Source} source
   * @param {number} length Of a chunk, in seconds.
   */
  constructor(source, length) {
    this.#source = source;
    this.#length = length;
  }

  /**
   * What is stored of a span, in order. All frames have the same channels and rate.
   * @param {number} start
   * @param {number} end
   */
  async frames(start, end) {
    const found = await Promise.all(this.#numbers(start, end).map((number) => this.#get(number)));
    const frames = found.flatMap((frame) => (frame ? cropped(frame, start, end) : []));
    if (new Set(frames.map(({ channels, rate }) => `${rate} ${channels}`)).size < 2) return frames;
    // The amplifier was changed. The server can join the two.
    const joined = await this.#source.fetch(start, end);
    return joined ? [joined] : [];
  }

  /**
   * Fetches a chunk at a time, from `near` towards `far`. A later call takes over.
   * @param {number} near
   * @param {number} far
   */
  async readAhead(near, far) {
    const numbers = near < far ? this.#numbers(near, far) : this.#numbers(far, near).reverse();
    this.#ahead = numbers.slice(0, MOST_AHEAD);
    if (this.#reading) return;
    this.#reading = true;
    for (let next = this.#ahead.shift(); next !== undefined; next = this.#ahead.shift()) {
      // A failure is said when the page is asked for, which tries again.
      if (!this.#held.has(next)) await this.#get(next).catch(() => this.#ahead.splice(0));
    }
    this.#reading = false;
  }

  /** @type {(start: number, end: number) => number[]} */
  #numbers = (start, end) => {
    const first = Math.floor(start / this.#length);
    return Array.from({ length: Math.ceil(end / this.#length) - first }, (_, at) => first + at);
  };

  /** @param {number} number */
  #get(number) {
    const { fetch, settled, clock } = this.#source;
    let chunk = this.#held.get(number);
    if (!chunk || clock() > chunk.staleAt) {
      const [start, end] = [number * this.#length, (number + 1) * this.#length];
      const staleAt = end <= settled() ? Infinity : clock() + FRESH_S;
      chunk = { staleAt, frame: fetch(start, end) };
      chunk.frame.catch(() => this.#held.delete(number));
    }
    this.#held.delete(number);
    this.#held.set(number, chunk);
    for (const oldest of [...this.#held.keys()].slice(0, -MOST_CHUNKS)) this.#held.delete(oldest);
    return chunk.frame;
  }
}

/** @type {(frame: Frame, start: number, end: number) => Frame[]} */
function cropped({ start: origin, rate, channels, rows }, start, end) {
  const first = Math.max(0, Math.round((start - origin) * rate));
  const stop = Math.min(rows[0].length, Math.round((end - origin) * rate));
  if (stop <= first) return [];
  const parts = rows.map((row) => row.subarray(first, stop));
  return [{ start: origin + first / rate, rate, channels, rows: parts }];
}

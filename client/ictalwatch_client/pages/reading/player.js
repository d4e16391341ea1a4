// Turns the pages by itself. Each gets a frame of its own: a slow machine slows it, and skips none.

/**
 * @typedef {object} Pages
 * @property {number} start
 * @property {number} length
 * @property {{ start: number, end: number }} extent
 * @property {(start: number) => Promise<{ problem: string | null }>} fetchPage
 * @property {(page: any) => void} turnTo
 * @property {(pages: number) => void} readAhead
 */

const SECONDS_AHEAD = 1.5;
// A frame that comes this early is the one that was due.
const EARLY_MS = 4;

/** Fires "change" when it starts or stops, and "end" at the end of the recording. */
export class Player extends EventTarget {
  /** Pages a second. */
  speed = 1;
  /** @type {{ direction: number } | null} */
  #run = null;
  #pages;
  #nextFrame;

  /**
   * @param {Pages} pages
   * @param {() => Promise<number>} nextFrame Gives the frame's time, in milliseconds.
   */
  constructor(pages, nextFrame) {
    super();
    this.#pages = pages;
    this.#nextFrame = nextFrame;
  }

  get playing() {
    return this.#run !== null;
  }

  stop() {
    if (!this.#run) return;
    this.#run = null;
    this.dispatchEvent(new Event("change"));
  }

  /** @param {number} direction 1 or -1. */
  async play(direction) {
    const [pages, run] = [this.#pages, { direction }];
    this.#run = run;
    this.dispatchEvent(new Event("change"));
    let turned = -Infinity;
    while (this.#run === run) {
      const start = pages.start + direction * pages.length;
      if (start >= pages.extent.end || start + pages.length <= pages.extent.start) {
        this.stop();
        this.dispatchEvent(new Event("end"));
        return;
      }
      const fetched = pages.fetchPage(start);
      pages.readAhead(direction * (2 + SECONDS_AHEAD * this.speed));
      const page = await fetched;
      let now = await this.#nextFrame();
      while (this.#run === run && now < turned + 1000 / this.speed - EARLY_MS) {
        now = await this.#nextFrame();
      }
      if (this.#run !== run) return;
      pages.turnTo(page);
      if (page.problem) this.stop();
      // A late frame is made up for, but a stall is not: the pages after it would flash by.
      const due = turned + 1000 / this.speed;
      turned = now - due < 50 ? due : now;
    }
  }
}

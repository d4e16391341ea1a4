import assert from "node:assert/strict";
import { test } from "node:test";
import { Player } from "../../../client/ictalwatch_client/pages/reading/player.js";

/**
 * Plays 100 s on a screen of 60 frames a second, and gives each page's start and frame time.
 * @param {number} speed
 * @param {{ stallAt?: number, failAt?: number, from?: number, direction?: number }} options
 */
async function play(speed, { stallAt, failAt, from = 0, direction = 1 } = {}) {
  let frame = 0;
  /** @type {number[][]} */
  const shown = [];
  const pages = {
    start: from,
    length: 10,
    extent: { start: 0, end: 100 },
    readAhead() {},
    async fetchPage(/** @type {number} */ start) {
      if (start === stallAt) frame += 60;
      return { start, problem: start === failAt ? "No answer." : null };
    },
    turnTo(/** @type {{ start: number }} */ { start }) {
      pages.start = start;
      shown.push([start, frame]);
    },
  };
  const player = new Player(pages, async () => (++frame * 1000) / 60);
  player.speed = speed;
  await player.play(direction);
  const waits = shown.slice(1).map(([, at], index) => at - shown[index][1]);
  return { starts: shown.map(([start]) => start), waits };
}

test("20 pages a second is every third frame, up to the last page", async () => {
  const { starts, waits } = await play(20);
  assert.deepEqual(starts, [10, 20, 30, 40, 50, 60, 70, 80, 90]);
  assert.deepEqual(waits, Array(8).fill(3));
});

test("after a stall no page is skipped or hurried", async () => {
  assert.deepEqual((await play(20, { stallAt: 40 })).waits, [3, 3, 61, 3, 3, 3, 3, 3]);
});

test("it stops on a page that could not be loaded", async () => {
  assert.deepEqual((await play(20, { failAt: 30 })).starts, [10, 20, 30]);
});

test("it plays backwards to the first page", async () => {
  assert.deepEqual((await play(5, { from: 25, direction: -1 })).starts, [15, 5, -5]);
});

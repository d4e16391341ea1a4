import assert from "node:assert/strict";
import { test } from "node:test";
import { Chunks, chunkLength } from "../../../client/ictalwatch_client/pages/eeg/chunks.js";

/** Each sample's value is its time. */
function source() {
  const state = {
    asked: /** @type {number[]} */ ([]),
    now: 0,
    failing: false,
    channelsAt: (/** @type {number} */ _start) => ["Cz"],
    clock: () => state.now,
    settled: () => 5000,
    async fetch(/** @type {number} */ start, /** @type {number} */ end) {
      state.asked.push(start);
      if (state.failing) throw new Error("No answer.");
      const rows = [Float32Array.from({ length: end - start }, (_, at) => start + at)];
      return { start, rate: 1, channels: state.channelsAt(start), rows };
    },
  };
  return state;
}

test("a span across two chunks has each sample once, and is fetched once", async () => {
  const server = source();
  const chunks = new Chunks(server, 60);
  await chunks.frames(50, 70);
  const frames = await chunks.frames(58, 62);
  assert.deepEqual(
    frames.map(({ start, rows }) => [start, ...rows[0]]),
    [
      [58, 58, 59],
      [60, 60, 61],
    ],
  );
  assert.deepEqual(server.asked, [0, 60]);
});

test("a chunk that is still being recorded is fetched again", async () => {
  const server = source();
  const chunks = new Chunks(server, 60);
  for (server.now of [0, 1, 3]) await chunks.frames(4970, 4990);
  assert.deepEqual(server.asked, [4920, 4980, 4980]);
});

test("a failure is not kept", async () => {
  const server = Object.assign(source(), { failing: true });
  const chunks = new Chunks(server, 60);
  await chunks.readAhead(0, 300);
  await assert.rejects(chunks.frames(0, 10));
  server.failing = false;
  assert.equal((await chunks.frames(0, 10)).length, 1);
  assert.deepEqual(server.asked, [0, 0, 0]);
});

test("it reads ahead in the reader's direction, and lets go of the oldest", async () => {
  const server = source();
  const chunks = new Chunks(server, 60);
  await chunks.readAhead(170, 10);
  assert.deepEqual(server.asked, [120, 60, 0]);
  for (let start = 180; start < 3000; start += 60) await chunks.frames(start, start + 1);
  await chunks.frames(0, 1);
  assert.equal(server.asked.at(-1), 0);
});

test("across a change of amplifier the server joins the span", async () => {
  const server = source();
  server.channelsAt = (start) => [start < 60 ? "Cz" : "Pz"];
  assert.equal((await new Chunks(server, 60).frames(58, 62)).length, 1);
  assert.equal(server.asked.at(-1), 58);
});

test("wide and fast recordings get shorter chunks", () => {
  assert.deepEqual([23 * 256, 64 * 2000, 256 * 5000].map(chunkLength), [60, 7, 2]);
});

// Firefox waits longer after each websocket that fails, up to a minute. So while the server is
// away, a page asks for it by plain requests, and opens no websocket until one is answered.

import { api, RequestFailed } from "./api.js";
import { monotonic } from "./time.js";

const ASK_EVERY_S = 1;
let asked = -Infinity;
let answered = -Infinity;

/**
 * Whether the server has accepted this screen since `failed`, a time of `monotonic`. If not, it
 * asks again without waiting for the last answer, which a broken network may never give.
 * @param {number} failed
 */
export function reachableSince(failed) {
  if (answered > failed) return true;
  if (monotonic() - asked >= ASK_EVERY_S) ask();
  return false;
}

async function ask() {
  asked = monotonic();
  try {
    await api.session();
    answered = monotonic();
  } catch (error) {
    if (!(error instanceof RequestFailed)) throw error;
  }
}

// A websocket that times the server's silence on the page's own clock, and reconnects.

import { api } from "./api.js";
import { decodeFrame } from "./frames.js";
import { onBeat } from "./pulse.js";
import { reachableSince } from "./reachable.js";
import { monotonic, seconds } from "./time.js";

export const SILENCE_S = 3.5;
const GIVE_UP_S = 8;
const RETRY_S = 1;
// How far the clocks may drift apart from one heartbeat to the next.
const DRIFT_S = 0.001;

export class Connection {
  #socket = null;
  #lastSign = -Infinity;
  #heard = monotonic();
  #closed = false;
  #quickest = Infinity;
  #failed = null;

  /** How late the heartbeats arrive, in seconds: the backlog of a slow link or a busy page. */
  delay = 0;

  /** Besides the server's messages, `receive` gets `{ type: "opened" }` for each new socket. */
  constructor(query, receive, signal) {
    this.query = query;
    this.receive = receive;
    onBeat(() => this.#mend(), signal);
    signal?.addEventListener("abort", () => this.#drop());
    this.#mend();
  }

  get silence() {
    return monotonic() - this.#heard;
  }

  get lost() {
    return this.#closed || Math.max(this.silence, this.delay) > SILENCE_S;
  }

  send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  #mend() {
    const waited = monotonic() - this.#lastSign;
    if (waited < (this.#socket ? GIVE_UP_S : RETRY_S)) return;
    this.#closed ||= this.lost;
    if (this.#socket) this.#failed = monotonic();
    this.#drop();
    if (this.#failed !== null && !reachableSince(this.#failed)) return;
    [this.#quickest, this.delay] = [Infinity, 0];
    this.#lastSign = monotonic();
    const socket = (this.#socket = api.socket(this.query));
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.receive({ type: "opened" });
    socket.onmessage = ({ data }) => {
      this.#heard = monotonic();
      if (this.delay < SILENCE_S) this.#lastSign = this.#heard;
      this.#closed = false;
      const message = typeof data === "string" ? JSON.parse(data) : decodeFrame(data);
      if (message.type === "beds") this.#time(message.now);
      this.receive(message);
    };
    socket.onclose = () => {
      this.#socket = null;
      this.#closed = true;
      this.#failed = monotonic();
      this.receive({ type: "closed" });
    };
  }

  /** The clocks need not agree: only a growing difference counts. A new socket resets it. */
  #time(sent) {
    const transit = monotonic() - seconds(sent);
    this.#quickest = Math.min(this.#quickest + DRIFT_S, transit);
    this.delay = transit - this.#quickest;
  }

  #drop() {
    const socket = this.#socket;
    if (!socket) return;
    socket.onmessage = socket.onclose = null;
    // Closing a socket that has not opened yet is logged as a failure.
    if (socket.readyState === WebSocket.CONNECTING) socket.onopen = () => socket.close();
    else socket.close();
    this.#socket = null;
  }
}

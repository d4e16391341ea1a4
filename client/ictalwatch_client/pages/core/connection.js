// A websocket that times the server's silence on the page's own clock, and reconnects.

import { api } from "./api.js";
import { decodeFrame } from "./frames.js";
import { onBeat } from "./pulse.js";
import { monotonic } from "./time.js";

export const SILENCE_S = 3.5;
const GIVE_UP_S = 8;
const RETRY_S = 1;

export class Connection {
  #socket = null;
  #lastSign = -Infinity;
  #heard = monotonic();
  #closed = false;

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
    return this.#closed || this.silence > SILENCE_S;
  }

  #mend() {
    if (monotonic() - this.#lastSign < (this.#socket ? GIVE_UP_S : RETRY_S)) return;
    this.#drop();
    this.#lastSign = monotonic();
    const socket = (this.#socket = api.socket(this.query));
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.receive({ type: "opened" });
    socket.onmessage = ({ data }) => {
      this.#heard = this.#lastSign = monotonic();
      this.#closed = false;
      this.receive(typeof data === "string" ? JSON.parse(data) : decodeFrame(data));
    };
    socket.onclose = () => {
      this.#socket = null;
      this.#closed = true;
      this.receive({ type: "closed" });
    };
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

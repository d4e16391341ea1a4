// The beds and open alarms as the server last told them, and whether it is still there.

import { api } from "./api.js";
import { Connection } from "./connection.js";
import { onBeat } from "./pulse.js";
import { seconds } from "./time.js";

/** Events: "change"; "alarm", with the alarm as `detail`; "heard", once a heartbeat is shown. */
class Ward extends EventTarget {
  beds = [];
  alarms = new Map();
  /** "connecting", "live" or "lost". Only while it is "live" may anything look calm. */
  link = "connecting";
  /** Whether the beds have been told at least once. */
  known = false;
  /** False under `ictalwatch review`, which has no beds whose loss could matter. */
  monitors = true;
  /** The server's clock at its last heartbeat. */
  now = Date.now() / 1000;
  #connection;
  #resent = new Set();
  #description = null;

  start() {
    this.#connection = new Connection({}, (message) => this.#receive(message));
    onBeat(() => this.#checkLink());
  }

  get silence() {
    return this.#connection?.silence ?? 0;
  }

  bed(id) {
    return this.beds.find((bed) => bed.id === id);
  }

  bedOfStay(stay) {
    return this.beds.find((bed) => bed.stay === stay);
  }

  /** The measures, presets, montages and electrode positions. */
  async describe() {
    return (this.#description ??= await api.ward());
  }

  /** Calls `render` now and after each change, until `signal` aborts. */
  watch(render, signal) {
    this.addEventListener("change", () => render(), { signal });
    render();
  }

  /** Takes the answer to an Acknowledge, which may arrive after newer news of that alarm. */
  noteAcknowledged({ id, acknowledged, acknowledged_by }) {
    const held = this.alarms.get(id);
    if (!held) return;
    this.#take({ ...held, acknowledged, acknowledged_by, open: !held.ended });
    this.#changed();
  }

  #receive(message) {
    if (message.type === "opened") {
      this.#resent = new Set();
    } else if (message.type === "beds") {
      this.beds = message.beds;
      this.monitors = message.monitors ?? true;
      this.now = seconds(message.now);
      this.known = true;
      this.#checkLink();
      this.#changed();
      this.dispatchEvent(new Event("heard"));
    } else if (message.type === "alarm") {
      this.#resent?.add(message.alarm.id);
      this.#take(message.alarm);
      if (!this.#resent) this.#changed();
      // A drill times each screen, up to the moment that the alarm is on it.
      const { id, origin } = message.alarm;
      if (origin === "drill") this.#connection.send({ type: "shown", alarm: id });
    } else if (message.type === "ready") {
      for (const id of this.alarms.keys()) if (!this.#resent.has(id)) this.alarms.delete(id);
      this.#resent = this.#description = null;
      this.#checkLink();
      this.#changed();
    } else {
      this.#checkLink();
    }
  }

  #take(alarm) {
    if (alarm.open) this.alarms.set(alarm.id, alarm);
    else this.alarms.delete(alarm.id);
    this.dispatchEvent(new CustomEvent("alarm", { detail: alarm }));
  }

  #checkLink() {
    // Until the open alarms have all been sent again, the server does not count as back.
    const link = this.#connection.lost ? "lost" : this.#resent ? this.link : "live";
    if (link === this.link) return;
    this.link = link;
    this.#changed();
  }

  #changed() {
    this.dispatchEvent(new Event("change"));
  }
}

export const ward = new Ward();

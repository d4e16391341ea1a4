// Who is signed in on this screen.

import { answers, api, RequestFailed } from "./api.js";
import { onBeat } from "./pulse.js";
import { monotonic } from "./time.js";
import { ward } from "./ward.js";

// A refused websocket does not say why, so a screen without one asks often.
const ASK_WHILE_LOST_S = 2;
// Asking also renews the cookie.
const ASK_S = 600;

/** Fires "change". `user` is `{ name, role, accounts }`, or null while none is known. */
class Session extends EventTarget {
  user = null;
  refused = false;
  #asked = 0;

  /** Settles once the server has not refused this screen. No answer is not a refusal. */
  async start() {
    answers.addEventListener("unauthorized", () => this.#set(null));
    await this.#ask();
    while (this.refused) {
      await new Promise((resume) => this.addEventListener("change", resume, { once: true }));
    }
    onBeat(() => {
      const period = ward.link === "lost" || !this.user ? ASK_WHILE_LOST_S : ASK_S;
      if (monotonic() - this.#asked > period) this.#ask();
    });
  }

  async signIn(name, password) {
    this.#set(await api.signIn(name, password));
  }

  /** The reload leaves no patient on the screen. */
  async signOut() {
    await api.signOut();
    location.reload();
  }

  watch(render) {
    this.addEventListener("change", () => render());
    render();
  }

  async #ask() {
    this.#asked = Infinity;
    try {
      this.#set(await api.session());
    } catch (error) {
      if (!(error instanceof RequestFailed)) throw error;
    } finally {
      this.#asked = monotonic();
    }
  }

  #set(user) {
    [this.user, this.refused] = [user, !user];
    this.dispatchEvent(new Event("change"));
  }
}

export const session = new Session();

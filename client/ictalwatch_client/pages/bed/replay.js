// A replay's controls on its bed's page, and the question that a new replay puts.

import { api } from "../core/api.js";
import { button, fill, h, setText, whenChanged } from "../core/dom.js";
import { forClinicians } from "../core/roles.js";
import { timer } from "../core/time.js";
import { ward } from "../core/ward.js";
import { patientName } from "../core/words.js";
import { openDrawer } from "../panels/drawer.js";
import { form, submit } from "../panels/forms.js";

/**
 * @typedef {object} Replay
 * @property {"playing" | "paused" | "ended"} phase
 * @property {number} position
 * @property {number} duration
 * @property {number} speed
 * @property {boolean} steerable
 *
 * @typedef {object} Bed
 * @property {string} id
 * @property {string} stay
 * @property {{ name: string, id: string }} patient
 * @property {Replay | null} replay
 * @property {{ streams: string[] }} question
 */

const SPEEDS = [0.5, 1, 2, 4, 8, 16, 32];
const STEP_S = 30;
const PRESS = { playing: "Pause", paused: "Play", ended: "Play again" };

export function replayControls() {
  /** @type {Bed} */
  let bed;
  /** @type {Replay} */
  let replay;
  // While a person drags, or a change is on its way, the bed's news must not move the controls.
  let [dragging, waiting] = [false, 0];

  /** @param {{ paused?: boolean, speed?: number, position?: number }} wish */
  async function steer(wish) {
    waiting++;
    try {
      const answer = await api.steerReplay(bed, wish);
      if (waiting === 1) show(answer.replay);
    } finally {
      waiting--;
    }
  }
  /** @param {number} position */
  const seek = (position) => steer({ position: Math.max(0, Math.min(position, last())) });
  const last = () => Math.ceil(replay.duration) - 1;

  const play = button("", () => {
    const { phase } = replay;
    return steer(
      phase === "ended" ? { position: 0, paused: false } : { paused: phase !== "paused" },
    );
  });
  const steps = [-STEP_S, STEP_S].map((by) =>
    button(`${by < 0 ? "−" : "+"}${STEP_S} s`, () => seek(replay.position + by)),
  );
  /** @type {HTMLInputElement} */
  const slider = h("input", { type: "range", min: 0, "aria-label": "Place in the recording" });
  const place = h("span.reading");
  /** @param {number} position */
  function showPlace(position) {
    slider.ariaValueText = `${timer(position)} of ${timer(replay.duration)}`;
    setText(place, slider.ariaValueText);
  }
  slider.oninput = () => {
    dragging = true;
    showPlace(slider.valueAsNumber);
  };
  slider.onchange = () => {
    dragging = false;
    return seek(slider.valueAsNumber);
  };
  // A drag that ends where it began is no change.
  slider.onpointerup = slider.onblur = () => (dragging = false);
  /** @type {HTMLSelectElement} */
  const speed = h("select", { "aria-label": "Speed of the replay" });
  speed.onchange = () => steer({ speed: Number(speed.value) });
  const offerSpeeds = whenChanged((/** @type {number} */ present) => {
    const speeds = [...new Set([...SPEEDS, present])].sort((a, b) => a - b);
    fill(
      speed,
      speeds.map((value) => h("option", { value }, `×${value}`)),
    );
  });
  const about = { role: "group", "aria-label": "Replay", hidden: true };
  const element = forClinicians(h(".replay", about, play, steps, slider, place, speed));

  /** @param {Replay} news */
  function show(news) {
    replay = news;
    setText(play, PRESS[replay.phase]);
    offerSpeeds(replay.speed);
    if (Number(speed.value) !== replay.speed) speed.value = String(replay.speed);
    if (dragging) return;
    Object.assign(slider, { max: last(), value: replay.position });
    showPlace(replay.position);
  }

  /** @param {Bed} news */
  function update(news) {
    bed = news;
    element.hidden = !bed.replay?.steerable || ward.link !== "live";
    if (bed.replay && !waiting) show(bed.replay);
  }
  return { element, update };
}

/**
 * It has no preview, which would start the replay.
 * @param {Bed} bed
 * @param {AbortSignal} signal
 */
export function openNewReplay(bed, signal) {
  const who = patientName(bed.patient);
  openDrawer(`New replay in bed ${bed.id}`, signal, (/** @type {{ close: () => void }} */ drawer) =>
    form(
      () => api.confirmStream(bed, bed.question.streams[0]),
      h("p.lead", `Discharge ${who}, and play the new replay in a new stay?`),
      h("p", "The stay so far can still be reviewed under Stays. The new one has no name."),
      h(".actions", submit("Discharge and play"), button("Cancel", drawer.close)),
    ),
  );
}

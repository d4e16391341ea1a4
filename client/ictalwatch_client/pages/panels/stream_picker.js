// Lists the EEG streams on the network, and shows the live signal of the one chosen.

import { api } from "../core/api.js";
import { Connection } from "../core/connection.js";
import { fill, h, keyedList, setNote, setText } from "../core/dom.js";
import { poll } from "../core/pulse.js";
import { ward } from "../core/ward.js";
import { count } from "../core/words.js";
import { LiveEeg } from "../eeg/live.js";
import { reporting } from "../shell/notices.js";

const REFRESH_S = 1;

/**
 * Nothing is ever chosen for the user. `offered(stream)` picks the streams to list, a stream of
 * `ownBed` counts as free, and `onChange(chosen, all)` follows each choice and each refresh.
 */
export function streamPicker(description, signal, { offered = () => true, ownBed, onChange }) {
  const list = h(".streams");
  const none = h("p.aside", "Looking for streams…");
  const preview = h(".preview", h("p.aside", "Choose a stream to see its live signal."));
  const showRows = keyedList(list, ({ uid }) => uid, streamRow);
  let streams = [];
  let chosen = null;
  let watching = null;
  signal.addEventListener("abort", () => watching?.abort());

  function streamRow(first) {
    const onchange = () => choose(first);
    const input = h("input", { type: "radio", name: "stream", required: true, onchange });
    const taken = h("span.aside");
    const { name, host, source_id, channel_count, rate } = first;
    const facts = [`${count(channel_count, "channel")} at ${rate} Hz`, host, source_id];
    const text = h("span", h("b", name), h("span.aside", facts.filter(Boolean).join(" · ")), taken);
    const update = ({ bed }) => {
      input.disabled = bed !== null && bed !== ownBed;
      setNote(taken, input.disabled && `In use by bed ${bed}`);
    };
    return { element: h("label.tick.stream", input, text), update };
  }

  function choose(stream) {
    chosen = stream;
    watching?.abort();
    watching = new AbortController();
    if (stream) {
      const eeg = new LiveEeg(description, watching.signal);
      const receive = (message) => message.type === "eeg" && eeg.push(message);
      new Connection({ preview: stream.uid }, receive, watching.signal);
      fill(preview, eeg.element);
    } else {
      fill(preview, h("p.problem", "That stream has left the network. Choose again."));
    }
    onChange(chosen, streams);
  }

  async function refresh() {
    streams = await api.streams(signal);
    const shown = streams.filter((stream) => stream.is_signal && offered(stream));
    showRows(shown.sort((a, b) => Boolean(a.bed) - Boolean(b.bed)));
    none.hidden = shown.length > 0;
    setText(none, noStreamsText(description));
    if (chosen && !shown.some(({ uid }) => uid === chosen.uid)) choose(null);
    else onChange(chosen, streams);
  }
  poll(REFRESH_S, () => ward.link !== "lost" && reporting("The streams", refresh), signal);
  return { list: h("div", list, none), preview };
}

function noStreamsText({ loopback_only }) {
  const scope = loopback_only ? " This monitor sees only the streams of its own machine." : "";
  return `No EEG stream is in sight. Start the amplifier's LSL program.${scope}`;
}

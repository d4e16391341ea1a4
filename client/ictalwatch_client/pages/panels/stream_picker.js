// Lists the EEG streams on the network.

import { api } from "../core/api.js";
import { h, keyedList, setNote, setText } from "../core/dom.js";
import { poll } from "../core/pulse.js";
import { ward } from "../core/ward.js";
import { count } from "../core/words.js";
import { reporting } from "../shell/notices.js";

const REFRESH_S = 1;

export const streamGone = () => h("p.problem", "That stream has left the network. Choose again.");

/**
 * Nothing is ever chosen for the user. `offered(stream)` picks the streams to list, a stream of
 * `ownBed` counts as free, and `onChange(chosen, all)` follows each choice and each refresh.
 */
export function streamPicker(description, signal, { offered = () => true, ownBed, onChange }) {
  const list = h(".streams");
  const none = h("p.aside", "Looking for streams…");
  const showRows = keyedList(list, ({ uid }) => uid, streamRow);
  let streams = [];
  let chosen = null;

  function streamRow(first) {
    const onchange = () => choose(first);
    const input = h("input", { type: "radio", name: "stream", required: true, onchange });
    const twin = h("span.leads");
    const taken = h("span.aside");
    const { name, host, source_id, channel_count, rate, type, may_be_eeg } = first;
    const size = `${count(channel_count, "channel")} at ${rate} Hz`;
    const facts = [!may_be_eeg && type, size, host, source_id].filter(Boolean).join(" · ");
    const text = h("span", h("b", name), h("span.aside", facts), twin, taken);
    const update = ({ bed, bound }) => {
      const place = placeAmongTwins(first, streams);
      input.disabled = bed !== null && bed !== ownBed;
      setNote(twin, place);
      const alike = `Has the same source id as bed ${bed}'s stream. Give it one of its own.`;
      const others = place && !bound ? alike : `In use by bed ${bed}`;
      setNote(taken, input.disabled ? others : bound && "This bed's stream until now");
    };
    return { element: h("label.tick.stream", input, text), update };
  }

  function choose(stream) {
    chosen = stream;
    onChange(chosen, streams);
  }

  async function refresh() {
    streams = await api.streams(signal);
    const shown = streams.filter((one) => isCandidate(one, streams) && offered(one));
    const byName = (a, b) => a.name.localeCompare(b.name) || a.started - b.started;
    showRows(shown.sort((a, b) => Boolean(a.bed) - Boolean(b.bed) || byName(a, b)));
    none.hidden = shown.length > 0;
    setText(none, noStreamsText(description));
    choose(shown.some(({ uid }) => uid === chosen?.uid) ? chosen : null);
  }
  poll(REFRESH_S, () => ward.link !== "lost" && reporting("The streams", refresh), signal);
  return h("div", list, none);
}

const sameSender = (a, b) => a.name === b.name && a.host === b.host && a.source_id === b.source_id;

/** A headset's motion and pulse streams are left out beside its EEG. */
function isCandidate(stream, all) {
  const besideEeg = all.some((one) => one.may_be_eeg && sameSender(one, stream));
  return stream.is_signal && (stream.may_be_eeg || !besideEeg);
}

/** The uid's start is what `ictalwatch streams` prints. */
function placeAmongTwins(stream, all) {
  const twins = all.filter((one) => sameSender(one, stream) && isCandidate(one, all));
  if (twins.length < 2) return "";
  const earlier = twins.filter(({ started }) => started < stream.started).length;
  const order = earlier ? (earlier === twins.length - 1 ? "last" : `as no. ${earlier + 1}`) : "first";
  return `One of ${twins.length} alike: started ${order}, uid ${stream.uid.slice(0, 8)}`;
}

function noStreamsText({ loopback_only }) {
  const scope = loopback_only ? " This monitor sees only the streams of its own machine." : "";
  return `No EEG stream is in sight. Start the amplifier's LSL program.${scope}`;
}

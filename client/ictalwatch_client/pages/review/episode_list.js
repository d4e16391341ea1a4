import { button, h, keyedList, setData, setNote, setText } from "../core/dom.js";
import { forClinicians } from "../core/roles.js";
import { duration, recentTime, seconds, wallClock } from "../core/time.js";
import { count, VERDICTS } from "../core/words.js";
import { gapInWords, lengthInWords } from "./lengths.js";

/** A stay's clinical alarms and missed seizures, in order of onset. */
export function episodeList(record, { onChoose, onStep, onAdd }) {
  const tally = h("p.aside");
  const burden = h("p.burden");
  const deleted = h("p.leads");
  const list = h("ul.episodes");
  const showRows = keyedList(list, ({ id }) => id, row);
  const element = h(
    "section.card",
    { "aria-label": "Events to review" },
    h("h2", "Events to review"),
    burden,
    deleted,
    tally,
    list,
    h(
      ".actions",
      button("Previous", () => onStep(-1), { "aria-keyshortcuts": "P" }),
      button("Next", () => onStep(1), { "aria-keyshortcuts": "N" }),
      forClinicians(
        button("Add missed", onAdd, {
          "aria-label": "Add missed seizure",
          "aria-keyshortcuts": "M",
        }),
      ),
    ),
  );
  let chosen = null;

  function row({ id }) {
    const [time, title, verdict] = [h("time"), h("span.what"), h("span.verdict")];
    const entry = h(
      "button",
      { type: "button", onclick: () => onChoose(id) },
      time,
      title,
      verdict,
    );
    const update = (episode) => {
      const length = lengthInWords(episode);
      entry.title = `${episode.title}, ${length}`;
      setText(time, recentTime(episode.onset));
      setText(title, `${episode.title}, ${length}`);
      setText(verdict, episode.review?.pattern?.name ?? VERDICTS[episode.verdict] ?? "To review");
      setData(entry, { verdict: episode.verdict ?? "none" });
      entry.ariaCurrent = id === chosen ? "true" : null;
    };
    return { element: h("li", entry), update };
  }

  function update(id) {
    const moved = id !== chosen;
    chosen = id;
    const { episodes, stay } = record;
    const waiting = episodes.filter(({ verdict }) => !verdict).length;
    const taught = stay.lessons ? ` The detector has learned from ${stay.lessons}.` : "";
    const some = `${count(episodes.length, "event")}, ${waiting} to review.${taught}`;
    const none = record.analysing ? "None so far." : "No alarms.";
    setText(tally, episodes.length ? some : `${none} Hatched time was not analysed.`);
    const { seizures, burden_s, unanalysed_s, analysed_s, eeg_deleted: gone } = record.seizures;
    const total = seizures.length ? `, ${duration(burden_s)}${gapInWords(unanalysed_s)},` : "";
    const analysed = `${duration(analysed_s)} analysed`;
    setText(burden, `${count(seizures.length, "seizure")}${total} in ${analysed}.`);
    const when = gone && wallClock.fullTime(seconds(gone.at));
    setNote(deleted, gone && `${gone.by} deleted the EEG on ${when}.`);
    showRows(episodes);
    const entry = moved && list.querySelector("[aria-current]");
    if (entry) list.scrollTop = entry.offsetTop - list.clientHeight / 2;
  }
  return { element, update };
}

import { button, h, keyedList, setData, setText } from "../core/dom.js";
import { duration, recentTime } from "../core/time.js";
import { count, VERDICTS } from "../core/words.js";

/** A stay's clinical alarms and missed seizures, in order of onset. */
export function episodeList(record, { onChoose, onStep, onAdd }) {
  const tally = h("p.aside");
  const list = h("ul.episodes");
  const showRows = keyedList(list, ({ id }) => id, row);
  const element = h(
    "section.card",
    { "aria-label": "Events to review" },
    h("h2", "Events to review"),
    tally,
    list,
    h(
      ".actions",
      button("Previous", () => onStep(-1), { "aria-keyshortcuts": "P" }),
      button("Next", () => onStep(1), { "aria-keyshortcuts": "N" }),
      button("Add missed", onAdd, { "aria-label": "Add missed seizure", "aria-keyshortcuts": "M" }),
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
      const length = episode.ended ? duration(episode.ended - episode.onset) : "active";
      setText(time, recentTime(episode.onset));
      setText(title, `${episode.title}, ${length}`);
      setText(verdict, VERDICTS[episode.verdict] ?? "To review");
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
    setText(tally, episodes.length ? some : "No alarms. Hatched time was not analysed.");
    showRows(episodes);
    const entry = moved && list.querySelector("[aria-current]");
    if (entry) list.scrollTop = entry.offsetTop - list.clientHeight / 2;
  }
  return { element, update };
}

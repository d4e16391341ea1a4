import { api } from "../core/api.js";
import { h } from "../core/dom.js";
import { openDrawer } from "./drawer.js";
import { field, form, spanFields, submit } from "./forms.js";

/** `onAdded` gets the new review's id, once the record holds it. */
export function openMissedSeizure(record, { start, end }, signal, onAdded) {
  openDrawer("Add a missed seizure", signal, ({ close }) => {
    const span = spanFields(start, Math.min(end, record.now));
    const note = h("textarea", { rows: 3, maxlength: 4000 });
    const add = async () => {
      const review = await api.addMissedSeizure(
        record.id,
        span.from.time,
        span.to.time,
        note.value,
      );
      close();
      await record.refresh();
      onAdded(review.id);
    };
    return form(
      add,
      h("p", "It counts towards the burden, and teaches this patient's detector."),
      span.element,
      field("Note", note),
      h(".actions", submit("Add seizure")),
    );
  });
}

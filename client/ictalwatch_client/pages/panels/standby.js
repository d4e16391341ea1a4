import { api } from "../core/api.js";
import { h } from "../core/dom.js";
import { duration } from "../core/time.js";
import { openDrawer } from "./drawer.js";
import { field, form, select, submit } from "./forms.js";

const MINUTES = [5, 15, 30, 60, 120, 240];
const REASONS = ["Scan", "Re-gelling electrodes", "Theatre", "Washing"];

export function openStandby(bed, signal) {
  openDrawer(`Standby for bed ${bed.id}`, signal, ({ close }) => {
    const reason = h("input", { required: true, autofocus: true, list: "reasons" });
    const minutes = select(
      MINUTES.map((one) => [one, duration(60 * one)]),
      15,
    );
    const start = async () => {
      await api.startStandby(bed, reason.value, Number(minutes.value));
      close();
    };
    return form(
      start,
      h("p", "Nothing is analysed during standby, and no seizure can alarm. It ends by itself."),
      h(".fields", field("Reason", reason), field("For", minutes)),
      h(
        "datalist",
        { id: "reasons" },
        REASONS.map((value) => h("option", { value })),
      ),
      h(".actions", submit("Start standby")),
    );
  });
}

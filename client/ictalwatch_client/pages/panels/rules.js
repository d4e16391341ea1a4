// A stay's alarm rules: edit them, try them on the stored EEG, then apply them.

import { api } from "../core/api.js";
import { button, fill, h } from "../core/dom.js";
import { ruleInWords } from "../rules/levels.js";
import { showDone } from "../shell/notices.js";
import { openDrawer } from "./drawer.js";
import { field, form, select, submit } from "./forms.js";
import { ruleEditor } from "./rule_editor.js";
import { whatIf } from "./what_if.js";

export function openRules(record, description, parent) {
  const { presets, page_units } = description;
  const { bed, stay } = record;
  openDrawer(`Alarm rules of ${stay.file ? "" : "bed "}${stay.bed}`, parent, ({ close, signal }) => {
    const list = h(".rules");
    const trial = whatIf(record, signal);
    const theirs = h(".rules");
    let editors = [];
    let replaces = stay.rules;
    const arrange = (wanted) => {
      editors = wanted;
      editors.forEach((editor, index) => editor.place(index));
      fill(
        list,
        editors.map(({ element }) => element),
      );
      trial.forget();
    };
    const editorOf = (rule) => {
      const others = () => editors.filter((one) => one !== editor);
      const editor = ruleEditor(rule, record.stay.measures, page_units, {
        onRemove: () => arrange(others()),
        onPromote: () => arrange([editor, ...others()]),
      });
      return editor;
    };
    const rules = () => editors.map((editor) => editor.read());
    const named = Object.entries(presets).map(([name, { label }]) => [name, `${label} (${name})`]);
    const preset = select(named);
    const add = () => {
      const rule = presets[preset.value];
      arrange([...editors, editorOf({ ...rule, name: freeName(rule.name, rules()) })]);
    };
    const act = async (choice) => {
      if (choice === "try") return trial.start(rules());
      try {
        await (choice === "reset" ? api.resetRules(bed) : api.setRules(bed, rules(), replaces));
      } catch (error) {
        if (error.status === 409) await showTheirs();
        throw error;
      }
      showDone(`The alarm rules of bed ${bed.id} are changed.`);
      close();
      await record.refresh();
    };
    /** Once the other person's rules have been shown, applying again replaces them. */
    const showTheirs = async () => {
      await record.refresh();
      replaces = record.stay.rules;
      const line = (rule) =>
        h("li", `${rule.label || rule.name}: ${ruleInWords(rule, description)}`);
      const adopt = button("Edit these instead", () => arrange(replaces.map(editorOf)));
      fill(theirs, h("h3", "In force now"), h("ul", replaces.map(line)), h(".actions", adopt));
    };
    arrange(stay.rules.map(editorOf));
    // A comparison must not seem to vouch for rules that were edited after it.
    list.addEventListener("input", trial.forget);
    const reset = h("button", { value: "reset", formnovalidate: true }, `Use the ${whose(stay)} rules`);
    return form(
      act,
      h("p", introduction(bed, stay)),
      list,
      h(".actions.bottom", field("Start a rule from", preset), button("Add rule", add)),
      h("h3", "What if"),
      // The form's first button, so that Enter in a field tries the rules and applies nothing.
      h(".actions.bottom", trial.span, h("button", { value: "try" }, "Compare on stored EEG")),
      trial.element,
      theirs,
      bed && h(".actions.final", submit("Apply to this patient"), stay.own_rules && reset),
    );
  });
}

const whose = ({ profile }) => (profile ? "profile's" : "ward's");

function introduction(bed, stay) {
  const { own_rules, file } = stay;
  if (file) return "The file was analysed with these rules. Others can be compared with them.";
  if (!bed) return "This patient is discharged: rules can be compared, but not applied.";
  const usual = `These are the ${whose(stay)} rules.`;
  return `${own_rules ? "This patient has rules of their own." : usual} A change lasts for this stay, and goes on the audit.`;
}

function freeName(wanted, rules) {
  let name = wanted;
  for (let number = 2; rules.some((rule) => rule.name === name); number++) {
    name = `${wanted}_${number}`;
  }
  return name;
}

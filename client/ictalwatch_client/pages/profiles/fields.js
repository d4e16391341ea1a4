// The age, the profile and its target: at admission, and again for a patient who is in a bed.

import { api } from "../core/api.js";
import { fill, h, setText } from "../core/dom.js";
import { openDrawer } from "../panels/drawer.js";
import { field, form, select, submit } from "../panels/forms.js";
import { ruleInWords, scaleOf } from "../rules/levels.js";
import { showDone } from "../shell/notices.js";
import { profileTitle, suggested, targetOf, YEARS } from "./choice.js";

/**
 * @import { Age, Profile } from "./choice.js"
 * @import { Measure, PageUnits, Rule } from "../rules/levels.js"
 * @typedef {{ measures: Measure[], page_units: PageUnits }} Description
 * @typedef {{ age: Age | null, profile: Profile | null, rules: Rule[] }} Present
 */

/**
 * An age suggests a profile, until someone chooses one.
 * @param {Profile[]} offered
 * @param {Description} description
 * @param {Present} [present]
 */
export function profileFields(offered, description, present) {
  const own = present?.profile;
  const profiles = offered.map((one) => (one.name === own?.name ? own : one));
  if (own && !profiles.includes(own)) profiles.push(own);
  const number = { type: "number", step: "any" };
  const age = h("input", { ...number, min: 0, value: present?.age?.value });
  const units = Object.keys(YEARS).map((name) => [name, name]);
  const unit = select(units, present?.age?.unit);
  const titles = profiles.map((one) => [one.name, profileTitle(one)]);
  const menu = select([["", "None: the ward's rules"], ...titles], own?.name);
  const ends = [0, 1].map(() => h("input", { ...number, required: true }));
  const aim = h("p");
  const target = h(".target", aim, h(".fields", field("Low", ends[0]), field("High", ends[1])));
  const about = h(".about", { "aria-live": "polite" });
  let suggests = !present;

  const readAge = () => (age.value ? { value: age.valueAsNumber, unit: unit.value } : null);
  const chosen = () => profiles.find(({ name }) => name === menu.value);
  /** @param {string} name */
  const measureOf = (name) =>
    description.measures.find((one) => one.name === name) ?? {
      name,
      label: name,
      least: null,
      most: null,
    };
  /** @param {string} name */
  const scale = (name) => scaleOf(measureOf(name), description.page_units);

  function show() {
    const profile = chosen();
    const rules = (profile?.rules ?? []).map((rule) =>
      h("p.aside", `“${rule.label || rule.name}”: ${ruleInWords(rule, description)}.`),
    );
    fill(about, rules, profile?.note && h("p.leads", profile.note));
    target.hidden = ends[0].disabled = ends[1].disabled = !profile?.target;
    if (!profile?.target) return;
    const { measure, min_duration_s } = profile.target;
    const inForce = present && profile === own && targetOf(present.rules, measure);
    const { low, high } = inForce || profile.target;
    [ends[0].value, ends[1].value] = [low, high].map(scale(measure).shown);
    const name = measureOf(measure).label;
    const unit = description.page_units[measure]?.[1];
    const when = `It alarms after ${min_duration_s} s on either side.`;
    setText(aim, `Target band of “${name}”${unit ? `, in ${unit}` : ""}. ${when}`);
  }
  menu.onchange = () => {
    suggests = false;
    show();
  };
  age.oninput = unit.onchange = () => {
    if (!suggests) return;
    menu.value = suggested(profiles, readAge())?.name ?? "";
    show();
  };
  show();

  function read() {
    const measure = chosen()?.target?.measure;
    const [low, high] = measure ? ends.map((end) => scale(measure).stored(end.valueAsNumber)) : [];
    return { age: readAge(), profile: menu.value || null, target: measure ? { low, high } : null };
  }
  const ages = h(".fields", field("Age", age), field("Counted in", unit));
  return { read, element: h(".profile-fields", ages, field("Profile", menu), about, target) };
}

/**
 * @param {import("../core/record.js").StayRecord} record
 * @param {Description} description
 * @param {AbortSignal} signal
 */
export async function openProfile(record, description, signal) {
  const [offered] = await Promise.all([api.profiles(signal), record.refresh()]);
  const { bed, stay } = record;
  if (!bed) return;
  /** @param {{ close: () => void }} drawer */
  const content = ({ close }) => {
    const fields = profileFields(offered, description, stay);
    const before = fields.read();
    const save = async () => {
      // Only what was edited, so that correcting an age changes no alarm.
      const { age, profile, target } = fields.read();
      const moved = JSON.stringify(target) !== JSON.stringify(before.target);
      const rest = profile !== before.profile ? { profile, target } : moved && { target };
      await api.setProfile(bed, { age, ...rest });
      showDone(`The age and profile of bed ${bed.id} are saved.`);
      close();
      await record.refresh();
    };
    const loss =
      "Another profile or target replaces the alarm rules that were set for this patient.";
    const warning = stay.own_rules && h("p.leads", loss);
    return form(save, fields.element, warning, h(".actions", submit("Save")));
  };
  openDrawer(`Age and profile in bed ${bed.id}`, signal, content);
}

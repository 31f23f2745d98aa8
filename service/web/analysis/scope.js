// Which units the answers are about: their conditions, a mission, and the failure modes that are fixed.

import { fill, h } from "../lib/dom.js";
import { Incomplete, checkField } from "../lib/fields.js";
import { conditionsEditor } from "./conditions.js";
import { missionEditor } from "./mission.js";

export function scopeForm(onChange) {
  const conditions = conditionsEditor(
    (name) => `Answers for “${name}” at`,
    (values) => values[0],
  );
  const mission = missionEditor();
  const modeSlot = h("div", { className: "row" });
  const element = h(
    "div",
    { className: "scope", hidden: true, oninput: onChange },
    conditions.element,
    mission.element,
    modeSlot,
  );
  let checks = [];
  const modesThatAre = (isFixed) =>
    checks.filter(([, check]) => check.value() === isFixed).map(([name]) => name);
  const save = () => ({
    conditions: conditions.save(),
    steps: mission.save(),
    fixed_modes: modesThatAre(true),
  });

  function show(acting, modes = {}, saved = save()) {
    conditions.show(acting, saved.conditions ?? {});
    mission.show(acting, saved.steps);
    const names = Object.keys(modes);
    checks = (names.length > 1 ? names : []).map((name) => [
      name,
      checkField(`Suppose “${name}” is fixed`, saved.fixed_modes?.includes(name)),
    ]);
    fill(
      modeSlot,
      checks.map(([, check]) => check.element),
    );
    modeSlot.hidden = !checks.length;
    element.hidden = !acting.length && !checks.length;
  }

  // As the fields of a quantity.
  function value() {
    const [fixed, acting] = [true, false].map(modesThatAre);
    if (fixed.length && !acting.length)
      throw new Incomplete("With every mode fixed, nothing fails. Leave one acting.");
    return {
      conditions: conditions.value(),
      steps: mission.value(),
      modes: fixed.length ? acting : undefined,
    };
  }

  return { element, show, save, value };
}

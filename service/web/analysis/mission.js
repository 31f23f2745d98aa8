// A mission's steps: the conditions that come first, each up to an age.

import { fill, h } from "../lib/dom.js";
import { listEditor } from "../lib/editors.js";
import { numberField } from "../lib/fields.js";
import { conditionsEditor } from "./conditions.js";

export function missionEditor() {
  const element = h("div", { hidden: true });
  let [acting, list] = [[], { value: () => [] }];

  function stepEditor(saved = {}) {
    const until = numberField("Step until the age", saved.until);
    const conditions = conditionsEditor((name) => `In this step, “${name}” is at`);
    conditions.show(acting, saved.conditions ?? {});
    conditions.element.prepend(until.element);
    return { element: conditions.element, value: () => ({ until, conditions }) };
  }

  const save = () =>
    list.value().map((x) => ({ until: x.until.input.value, conditions: x.conditions.save() }));

  // A unit's lot does not change on the way, so a random effect has no steps.
  function show(all, saved = []) {
    acting = all.filter(({ isRandom }) => !isRandom);
    list = listEditor("a step of a mission", acting.length ? saved : [], stepEditor);
    element.hidden = !acting.length;
    fill(element, list.element);
  }

  // As a question's `steps`. A condition that is left blank is as after the last step.
  function value() {
    const steps = list.value().map((x) => ({
      until: x.until.value(),
      conditions: x.conditions.value(),
    }));
    return steps.length ? steps : undefined;
  }

  return { element, show, save, value };
}

// A model's `degradation`: the level of failure and its switches. It shows only for measurements.

import { card } from "../lib/dom.js";
import { checkField, numberField, savedFields } from "../lib/fields.js";

export function wearForm(catalog) {
  const [{ title }, ...switches] = catalog.menus.degradation;
  const fields = {
    failure_at: numberField(title, undefined, { optional: true }),
    ...Object.fromEntries(switches.map((each) => [each.value, checkField(each.title)])),
  };
  const all = Object.entries(fields);
  const element = card(
    "Level of failure",
    all.map(([, field]) => field.element),
  );
  element.hidden = true;
  const saved = savedFields(fields);
  const blank = saved.save();

  // As the fields of a model. With no level, the service asks for one.
  function value() {
    if (element.hidden || fields.failure_at.value() === undefined) return {};
    return { degradation: Object.fromEntries(all.map(([name, field]) => [name, field.value()])) };
  }

  // Sets the control that a remedy is about, and gives it; or nothing, if there is none.
  function apply({ kind }) {
    if (kind === "degradation") return fields.failure_at.input;
    const input = fields[kind]?.input;
    if (input) input.checked = true;
    return input;
  }

  return {
    element,
    value,
    apply,
    save: saved.save,
    restore: (typed) => saved.restore({ ...blank, ...typed }),
    show: (read) => (element.hidden = !read.data.measurements),
  };
}

// The inputs that pick a value for each condition that the model's effects name.

import { fill, h } from "../lib/dom.js";
import { numberField, selectField, unlessIncomplete } from "../lib/fields.js";

function levelField(label, levels, initial, blank) {
  const choices = levels.map((each) => [JSON.stringify(each), String(each)]);
  const field = selectField(label, [...blank, ...choices], JSON.stringify(initial));
  return { ...field, value: () => (field.value() ? JSON.parse(field.value()) : undefined) };
}

// `usual(values)` picks the number to start from. Without it, a condition may be left open.
export function conditionsEditor(labelFor, usual) {
  const element = h("div", { className: "row" });
  let [fields, fixed] = [[], []];
  const values = (read) => Object.fromEntries(fields.map(([name, field]) => [name, read(field)]));
  const save = () => values((field) => unlessIncomplete(field.value));

  // `acting` holds each condition's {name, values, isNumeric, isRandom}.
  function show(acting, initial = save()) {
    const given = new Map(Object.entries(initial));
    // A condition whose effect has just become random starts from a new level.
    for (const { name, isRandom } of acting)
      if (isRandom && fixed.includes(name)) given.delete(name);
    fixed = acting.filter(({ isRandom }) => !isRandom).map(({ name }) => name);
    const blank = (isRandom) => (isRandom ? [["", "A new one"]] : usual ? [] : [["", ""]]);
    fields = acting.map(({ name, values: seen, isNumeric, isRandom }) => [
      name,
      isNumeric
        ? numberField(labelFor(name), given.get(name) ?? usual?.(seen), { optional: !usual })
        : levelField(labelFor(name), seen, given.get(name), blank(isRandom)),
    ]);
    element.hidden = !fields.length;
    fill(
      element,
      fields.map(([, field]) => field.element),
    );
  }
  const value = () => (fields.length ? values((field) => field.value()) : undefined);
  return { element, show, save, value };
}

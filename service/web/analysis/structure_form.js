// What a model has besides its family: effects, failure modes, other terms, and what a repair does.

import { disclosure, fill, h } from "../lib/dom.js";
import { familyField } from "../lib/editors.js";
import { checkField, selectField } from "../lib/fields.js";

export function structureForm(catalog) {
  const { effects: choices, terms, repairs: repairsMenu } = catalog.menus;
  const checks = Object.fromEntries(terms.map(({ value, title }) => [value, checkField(title)]));
  const repairs = selectField(repairsMenu.title, [
    ["", repairsMenu.unset],
    ...repairsMenu.choices.map(({ value, title }) => [value, title]),
  ]);
  // The control for repairs is in plain view for histories, and among the rarer terms otherwise.
  const [logSlot, sparesSlot] = [h("div"), h("div")];
  const rarer = disclosure(
    "More terms",
    Object.values(checks).map((each) => each.element),
    sparesSlot,
  );
  const hasModes = checkField("A life for each failure mode");
  const [menuSlot, modeSlot] = [h("div"), h("div")];
  let [conditions, menus, modes] = [[], new Map(), new Map()];
  hasModes.input.addEventListener("input", () => (modeSlot.hidden = !hasModes.value()));

  const chosen = (fields) => [...fields].map(([name, field]) => [name, field.value()]);
  const save = () => ({
    effects: chosen(menus),
    modes: hasModes.value(),
    repairs: repairs.value(),
    mode_families: chosen(modes),
    ...Object.fromEntries(chosen(Object.entries(checks))),
  });

  // What the data no longer has is dropped.
  function show(read, saved = save()) {
    const [effects, families] = [new Map(saved.effects), new Map(saved.mode_families)];
    const menuFor = ({ name, values }) => {
      const hasNumbers = values.every((each) => typeof each === "number");
      const offered = choices.filter((each) => hasNumbers || !each.is_numeric);
      const all = [["none", "Not at all"], ...offered.map(({ value, title }) => [value, title])];
      return [name, selectField(`How “${name}” acts`, all, effects.get(name))];
    };
    const familyFor = (name) => [
      name,
      familyField(catalog, families.get(name), ["", "The same"], `Family of “${name}”`),
    ];
    conditions = read.conditions;
    [menus, modes] = [new Map(conditions.map(menuFor)), new Map(read.modes.map(familyFor))];
    fill(
      menuSlot,
      [...menus.values()].map((each) => each.element),
    );
    fill(
      modeSlot,
      [...modes.values()].map((each) => each.element),
    );
    for (const [name, each] of Object.entries(checks)) each.input.checked = Boolean(saved[name]);
    hasModes.element.hidden = !modes.size;
    hasModes.input.checked = Boolean(saved.modes && modes.size);
    modeSlot.hidden = !hasModes.value();
    repairs.input.value = saved.repairs ?? "";
    (read.data.histories ? logSlot : sparesSlot).append(repairs.element);
    rarer.open = Object.values(checks).some((each) => each.value());
    rarer.open ||= Boolean(repairs.value()) && !read.data.histories;
  }

  const choiceOf = (name) => choices.find(({ value }) => value === menus.get(name).value());

  // The conditions that have an effect.
  const acting = () =>
    conditions
      .filter(({ name }) => choiceOf(name))
      .map((each) => {
        const { is_numeric, effect } = choiceOf(each.name);
        return { ...each, isNumeric: is_numeric, isRandom: effect.kind === "random" };
      });

  // As the fields of a model. `shape` is what its family calls that parameter, if it has one.
  function value(shape) {
    const effects = acting().flatMap(({ name: of }) => {
      const { on, ...effect } = choiceOf(of).effect;
      return [{ of, ...effect }, ...(on && shape ? [{ of, ...effect, on: shape }] : [])];
    });
    const turnedOn = Object.fromEntries(chosen(Object.entries(checks)).filter(([, isOn]) => isOn));
    const own = ([name, family]) => [name, { ...turnedOn, family: family || undefined }];
    return {
      ...(effects.length > 0 && { effects }),
      ...(repairs.value() && { repairs: repairs.value() }),
      ...(hasModes.value() ? { modes: Object.fromEntries(chosen(modes).map(own)) } : turnedOn),
    };
  }

  // Sets the control that a remedy is about, and gives it; or nothing, if there is none.
  function apply({ kind, effect, parameter }) {
    if (repairsMenu.choices.some(({ value }) => value === kind)) {
      repairs.input.value = kind;
      rarer.open ||= rarer.contains(repairs.element);
      return repairs.input;
    }
    if (kind === "remove_term") {
      // A mode's term is called "mode:term", and one box holds that term for every mode.
      const input = checks[parameter.split(":").at(-1)]?.input;
      if (input) input.checked = false;
      return input;
    }
    if (effect) {
      const { of, ...wanted } = effect;
      // A new law for the life keeps the condition's effect on the shape.
      const mayKeepShape = kind === "replace_effect" && effect.kind !== "random";
      const keepsShape = mayKeepShape && menus.has(of) && choiceOf(of)?.effect.on;
      const isWanted = ({ effect: fields }) =>
        Boolean(fields.on) === Boolean(wanted.on || keepsShape) &&
        Object.entries(fields).every(([name, each]) => name === "on" || wanted[name] === each);
      const input = menus.get(of)?.input;
      if (input) input.value = choices.find(isWanted)?.value ?? input.value;
      return input;
    }
    const input = (kind === "modes" && modes.size ? hasModes : checks[kind])?.input;
    if (input) input.checked = true;
    modeSlot.hidden = !hasModes.value();
    rarer.open ||= kind in checks;
    return input;
  }

  const element = h("div", {}, logSlot, menuSlot, hasModes.element, modeSlot, rarer);
  return { element, show, save, acting, value, apply };
}

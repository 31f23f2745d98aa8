// What a model has besides its family: effects, failure modes, other terms, and what a repair does.

import { disclosure, fill, h } from "../lib/dom.js";
import { familyField } from "../lib/editors.js";
import { checkField, selectField } from "../lib/fields.js";
import { effectsForm } from "./effects_form.js";

export function structureForm(catalog) {
  const { wider, repairs: repairsMenu } = catalog.menus;
  const terms = [...catalog.menus.terms, { value: "subpopulations", title: wider.subpopulations }];
  const checks = Object.fromEntries(terms.map(({ value, title }) => [value, checkField(title)]));
  const effects = effectsForm(catalog, checks.defective.value);
  const repairs = selectField(repairsMenu.title, [
    ["", repairsMenu.unset],
    ...repairsMenu.choices.map(({ value, title }) => [value, title]),
  ]);
  // The control for repairs is in plain view for histories, and among the rarer terms otherwise.
  const [logSlot, sparesSlot] = [h("div"), h("div")];
  const rarer = disclosure(
    "More terms",
    Object.values(checks).map((each) => each.element),
    effects.rarer,
    sparesSlot,
  );
  const hasModes = checkField("A life for each failure mode");
  const modeSlot = h("div");
  let modes = new Map();
  hasModes.input.addEventListener("input", () => (modeSlot.hidden = !hasModes.value()));

  const chosen = (fields) => [...fields].map(([name, field]) => [name, field.value()]);
  const save = () => ({
    ...effects.save(),
    modes: hasModes.value(),
    repairs: repairs.value(),
    mode_families: chosen(modes),
    ...Object.fromEntries(chosen(Object.entries(checks))),
  });

  // What the data no longer has is dropped.
  function show(read, saved = save()) {
    const families = new Map(saved.mode_families);
    const familyFor = (name) => [
      name,
      familyField(catalog, families.get(name), ["", "The same"], `Family of “${name}”`),
    ];
    effects.show(read.conditions, saved);
    modes = new Map(read.modes.map(familyFor));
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
    effects.follow();
    rarer.open = Object.values(checks).some((each) => each.value()) || effects.hasRarer();
    rarer.open ||= Boolean(repairs.value()) && !read.data.histories;
  }

  // As the fields of a model. `shape` is what its family calls that parameter, if it has one.
  function value(shape) {
    const { subpopulations, ...turnedOn } = Object.fromEntries(
      chosen(Object.entries(checks)).filter(([, isOn]) => isOn),
    );
    const acting = effects.value(shape);
    const own = ([name, family]) => [name, { ...turnedOn, family: family || undefined }];
    return {
      ...(acting.length > 0 && { effects: acting }),
      ...(subpopulations && { subpopulations: {} }),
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
      effects.follow();
      return input;
    }
    if (effect) {
      checks.defective.input.checked ||= effect.on === "defective";
      const input = effects.apply(effect);
      effects.follow();
      rarer.open ||= effects.hasRarer();
      return input;
    }
    const input = (kind === "modes" && modes.size ? hasModes : checks[kind])?.input;
    if (input) input.checked = true;
    modeSlot.hidden = !hasModes.value();
    effects.follow();
    rarer.open ||= kind in checks;
    return input;
  }

  const parts = [logSlot, effects.element, hasModes.element, modeSlot, rarer];
  const element = h("div", { oninput: effects.follow }, parts);
  const { acting, retitle, relabelled } = effects;
  return {
    element,
    terms: Object.keys(checks),
    show,
    save,
    acting,
    value,
    apply,
    retitle,
    relabelled,
  };
}

// A model's effects: how each condition acts on the life, which laws are curved, which pairs
// interact, and what acts on the defective fraction or on the shape by a law of its own.

import { fill, h } from "../lib/dom.js";
import { checkField, selectField } from "../lib/fields.js";

const NONE = "none";
// What an effect may be on besides the life. Each has a menu for each condition.
const TARGETS = ["shape", "defective"];
// A condition's boxes that curve its laws: the life's, the shape's and the fraction's.
const CURVES = ["curve", "curve_shape", "curve_defective"];

// `hasFraction()` says whether the model has a defective fraction.
export function effectsForm(catalog, hasFraction) {
  const { effects: choices, wider } = catalog.menus;
  const plainChoices = choices.filter(({ effect }) => !effect.on && effect.kind !== "random");
  const [element, rarer] = [h("div"), h("div")];
  let [columns, pairs, isSigned] = [[], [], false];

  const titled = (name, names) => wider[name].replace(/\{(of|by)\}/g, (_, key) => names[key]);
  const titleOf = (choice) => (isSigned ? choice.signed_title : choice.title);
  const choiceNamed = (name) => choices.find(({ value }) => value === name);
  // A control that is hidden keeps its setting, but is not part of the model.
  const choiceIn = (menu) => (menu.element.hidden ? undefined : choiceNamed(menu.value()));
  const isOn = (box) => !box.element.hidden && box.value();
  const hasFixedLaw = ({ life }) => choiceIn(life) && choiceIn(life).effect.kind !== "random";
  const shapeLawOf = ({ life, shape }) => choiceIn(choiceIn(life)?.effect.on ? life : shape);

  const save = () => ({
    effects: columns.map(({ name, life }) => [name, life.value()]),
    ...Object.fromEntries(
      TARGETS.map((on) => [`on_${on}`, columns.map((each) => [each.name, each[on].value()])]),
    ),
    ...Object.fromEntries(
      CURVES.map((box) => [box, columns.filter((x) => x[box].value()).map(({ name }) => name)]),
    ),
    interactions: pairs.filter(({ box }) => box.value()).map(({ of, by }) => [of.name, by.name]),
  });

  function columnFor(condition, saved) {
    const { name, values } = condition;
    const hasNumbers = values.every((each) => typeof each === "number");
    const menu = (label, all, settings) => {
      const offered = all.filter((each) => hasNumbers || !each.is_numeric);
      const items = [[NONE, "Not at all"], ...offered.map((each) => [each.value, titleOf(each)])];
      return selectField(label, items, new Map(settings).get(name));
    };
    const targetMenu = (on) => menu(titled(on, { of: name }), plainChoices, saved[`on_${on}`]);
    const curveBox = (box) => checkField(titled(box, { of: name }), saved[box]?.includes(name));
    return {
      ...condition,
      life: menu(`How “${name}” acts`, choices, saved.effects),
      ...Object.fromEntries(CURVES.map((box) => [box, curveBox(box)])),
      ...Object.fromEntries(TARGETS.map((on) => [on, targetMenu(on)])),
    };
  }

  function pairFor(of, by, saved) {
    const isSaved = saved.interactions?.some((x) => x.includes(of.name) && x.includes(by.name));
    return {
      of,
      by,
      box: checkField(titled("interaction", { of: of.name, by: by.name }), isSaved),
    };
  }

  function show(conditions, saved) {
    columns = conditions.map((each) => columnFor(each, saved));
    pairs = columns.flatMap((of, at) => columns.slice(at + 1).map((by) => pairFor(of, by, saved)));
    fill(
      element,
      columns.map(({ life, curve }) => [life.element, curve.element]),
      pairs.map(({ box }) => box.element),
    );
    fill(
      rarer,
      TARGETS.map((on) => columns.map((each) => [each[on].element, each[`curve_${on}`].element])),
    );
  }

  // Shows only the controls that have a meaning.
  function follow() {
    for (const each of columns) {
      const life = choiceIn(each.life);
      each.curve.element.hidden = !life?.is_numeric;
      each.shape.element.hidden = !hasFixedLaw(each) || Boolean(life.effect.on);
      each.defective.element.hidden = !hasFraction();
      each.curve_shape.element.hidden = !shapeLawOf(each)?.is_numeric;
      each.curve_defective.element.hidden = !choiceIn(each.defective)?.is_numeric;
    }
    for (const { of, by, box } of pairs) box.element.hidden = ![of, by].every(hasFixedLaw);
  }

  const menusOf = (column) => ["life", ...TARGETS].map((each) => column[each]);

  // The conditions that have an effect. One that is also a group can only be set to its levels.
  const acting = () =>
    columns.flatMap((column) => {
      const chosen = menusOf(column).map(choiceIn).filter(Boolean);
      const isNumeric = chosen.every((each) => each.is_numeric);
      const isRandom = chosen.every(({ effect }) => effect.kind === "random");
      const { name, values } = column;
      return chosen.length ? [{ name, values, isNumeric, isRandom }] : [];
    });

  // `shape` is what the family calls that parameter, if it has one.
  function value(shape) {
    const own = columns.flatMap((column) => {
      const effectOf = (choice, on, curve) =>
        choice && { of: column.name, ...choice.effect, on, degree: isOn(curve) ? 2 : undefined };
      return [
        effectOf(choiceIn(column.life), undefined, column.curve),
        shape && effectOf(shapeLawOf(column), shape, column.curve_shape),
        effectOf(choiceIn(column.defective), "defective", column.curve_defective),
      ];
    });
    const interactions = pairs
      .filter(({ box }) => isOn(box))
      .map(({ of, by }) => ({ of: of.name, kind: "interaction", by: by.name }));
    return [...own.filter(Boolean), ...interactions];
  }

  // Sets the control that a remedy's effect is about, and gives it; or nothing, if there is none.
  function apply(effect) {
    if (effect.kind === "interaction") {
      const isMeant = ({ name }) => [effect.of, effect.by].includes(name);
      const input = pairs.find(({ of, by }) => isMeant(of) && isMeant(by))?.box.input;
      if (input) input.checked = true;
      return input;
    }
    const column = columns.find(({ name }) => name === effect.of);
    if (!column) return undefined;
    const hasLaw = ({ effect: fields }) =>
      Object.entries(fields).every(([name, each]) => name === "on" || effect[name] === each);
    const set = ({ input }, withShape = false) => {
      const choice = choices.find((each) => hasLaw(each) && Boolean(each.effect.on) === withShape);
      input.value = choice?.value ?? input.value;
      return input;
    };
    const life = choiceIn(column.life);
    const target = effect.on === "defective" ? "defective" : "shape";
    column[effect.on ? `curve_${target}` : "curve"].input.checked = effect.degree === 2;
    if (effect.on === "defective") return set(column.defective);
    if (effect.on && (!life || hasLaw(life))) return set(column.life, true);
    // A new law for the shape keeps the life's, and a new law for the life keeps the shape's.
    const isCurve = effect.degree === 2 && life && hasLaw(life);
    if (life?.effect.on && !isCurve) {
      const { kind, unit } = life.effect;
      const alone = plainChoices.find((x) => x.effect.kind === kind && x.effect.unit === unit);
      column.life.input.value = column.shape.input.value = alone.value;
    }
    if (effect.on) return set(column.shape);
    return isCurve ? column.curve.input : set(column.life);
  }

  // Names the laws as suits the family.
  function retitle(family) {
    isSigned = Boolean(family?.is_signed);
    for (const option of columns.flatMap(menusOf).flatMap(({ input }) => [...input.options]))
      if (option.value !== NONE) option.text = titleOf(choiceNamed(option.value));
  }

  // The label of a file's offer, which was written before any family was chosen.
  function relabelled(label) {
    const choice = plainChoices.find(({ title }) => label.endsWith(`: ${title}`));
    return choice ? label.slice(0, -choice.title.length) + titleOf(choice) : label;
  }

  const hasRarer = () =>
    columns.some((each) => TARGETS.some((on) => choiceIn(each[on]) || isOn(each[`curve_${on}`])));
  return {
    element,
    rarer,
    hasRarer,
    show,
    follow,
    save,
    acting,
    value,
    apply,
    retitle,
    relabelled,
  };
}

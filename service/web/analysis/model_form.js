// The family and its structure, what is known or believed of the parameters, and how to compute.

import { post } from "../lib/api.js";
import { card, disclosure, fill, h } from "../lib/dom.js";
import {
  familyField,
  familyNamed,
  listEditor,
  lossEditor,
  methodEditor,
  priorEditor,
} from "../lib/editors.js";
import { numberField, retype, savedFields, typedIn, unlessIncomplete } from "../lib/fields.js";
import { markPlace } from "../lib/focus.js";
import { conditionsEditor } from "./conditions.js";
import { structureForm } from "./structure_form.js";
import { wearForm } from "./wear_form.js";

const AUTO = "auto";
const USUAL_LOSSES = [{ kind: "squared_error" }, { kind: "absolute_error" }];

export function modelForm(catalog, { onChange, onStructure }) {
  const family = familyField(catalog, AUTO, [AUTO, "Let the data choose"]);
  const structure = structureForm(catalog);
  const wear = wearForm(catalog);
  wear.element.addEventListener("input", onChange);
  // A random effect has no reference: the parameters are a typical level's.
  const referable = () => structure.acting().filter(({ isRandom }) => !isRandom);
  const reference = conditionsEditor((name) => `Parameters and priors are for “${name}” at`);
  const level = numberField("Level of intervals (%)", 0.95, { percent: true });
  const plainFields = savedFields({ family, level });
  const [parameterSlot, lossSlot, methodSlot] = [h("div"), h("div"), h("div")];
  // By family and label. What was typed for one is still there on coming back to it.
  const editors = new Map();
  // A saved analysis' beliefs, by name, until the service has said which parameters there are.
  let waiting = new Map();
  let [asked, outline, shown, losses, method] = [{}, null, []];

  // The model less its beliefs.
  function bare() {
    const shape = family.value() === AUTO ? "shape" : familyNamed(catalog, family.value()).shape;
    const terms = { ...structure.value(shape), ...wear.value() };
    return { family: family.value(), ...terms, reference: reference.value() };
  }

  // The service's outline of the model. It is asked for again only when the data or `bare` changes.
  function outlineFor(data) {
    const model = bare();
    const key = JSON.stringify(model);
    if (asked.data === data && asked.key === key) return asked.reply;
    asked.controller?.abort();
    const own = (asked = { data, key, controller: new AbortController() });
    outline = null;
    own.reply = post("/v1/outlines", { data, model }, own.controller.signal).then(
      (reply) => (own === asked && showParameters(reply), reply),
      (problem) => {
        if (own === asked) asked = {};
        throw problem;
      },
    );
    return own.reply;
  }

  function editorFor(parameter) {
    const { name, label, mode } = parameter;
    const key = JSON.stringify([
      outline.model.modes?.[mode]?.family ?? outline.model.family,
      label,
    ]);
    if (waiting.has(name) || !editors.has(key)) {
      const { prior: initial, known, typed } = waiting.get(name) ?? {};
      const editor = priorEditor(catalog, parameter, { canBeKnown: true, initial, known, label });
      const item = h("div", { className: "item" }, editor.element);
      retype(item, typed);
      editors.set(key, { ...parameter, ...editor, item });
    }
    return editors.get(key);
  }

  function showParameters(reply) {
    const restorePlace = markPlace(parameterSlot);
    outline = reply;
    shown = reply.parameters.map(editorFor);
    waiting.clear();
    const { title, formula } = familyNamed(catalog, reply.model.family);
    const items = shown.map(({ item }) => item);
    fill(parameterSlot, h("small", {}, `${title}: ${formula}`), items);
    restorePlace();
  }

  function showComputation(saved = {}) {
    losses = listEditor("a loss", saved.losses ?? USUAL_LOSSES, (x) => lossEditor(catalog, x));
    method = methodEditor(catalog, saved.method);
    fill(lossSlot, losses.element);
    fill(methodSlot, method.element);
  }

  // The outline, and its model with the beliefs added.
  async function settled(data) {
    const reply = await outlineFor(data);
    const model = structuredClone(reply.model);
    for (const { name, value } of shown) {
      const { known, prior } = value();
      if (known !== undefined || prior) delete model.priors[name];
      if (known !== undefined) model.known[name] = known;
      if (prior) model.priors[name] = prior;
    }
    return { outline: reply, model };
  }

  // The terms that the service's choice has turned on.
  const chosenTerms = () => structure.terms.filter((each) => outline.model[each]);

  // A belief is about one model, so the first one ends the choosing.
  function keepChoice() {
    if (family.value() !== AUTO || !outline) return;
    family.input.value = outline.model.family;
    chosenTerms().forEach((kind) => structure.apply({ kind }));
  }

  const element = card(
    "Model",
    family.element,
    structure.element,
    reference.element,
    parameterSlot,
    h("div", { className: "item" }, level.element),
    disclosure("Losses and method", lossSlot, methodSlot),
  );
  element.addEventListener("input", ({ target }) => {
    if (parameterSlot.contains(target)) keepChoice();
    const isStructure = structure.element.contains(target) || target === family.input;
    (isStructure ? onStructure : onChange)();
  });
  showComputation();

  function save() {
    const beliefs = shown.map(({ name, value, item }) => [
      name,
      unlessIncomplete(value) ?? { typed: typedIn(item) },
    ]);
    const terms = Object.fromEntries((outline ? chosenTerms() : []).map((each) => [each, true]));
    return {
      ...plainFields.save(),
      // A later release may choose another family, but must give the analysis that was saved.
      ...(outline && { family: outline.model.family }),
      structure: { ...structure.save(), ...terms },
      degradation: wear.save(),
      reference: reference.save(),
      beliefs: waiting.size ? [...waiting] : beliefs,
      losses: unlessIncomplete(losses.value),
      method: unlessIncomplete(method.value),
    };
  }

  // A belief about one product must not pass silently to the next, so all are replaced.
  function restore(read, saved) {
    editors.clear();
    [waiting, outline, shown] = [new Map(saved.beliefs), null, []];
    fill(parameterSlot);
    plainFields.restore(saved);
    structure.show(read, saved.structure ?? {});
    wear.restore(saved.degradation);
    reference.show(referable(), saved.reference ?? {});
  }

  return {
    element,
    structure,
    wear,
    settled,
    save,
    keepChoice,
    follow() {
      structure.retitle(familyNamed(catalog, family.value()));
      reference.show(referable());
    },
    level: level.value,
    method: () => method.value(),
    losses: () => losses.value(),
    startAfresh: (read) => restore(read, { family: AUTO }),
    restore(read, saved) {
      restore(read, saved);
      showComputation(saved);
    },
    // Sets the menu of that parameter; with no name, of the family's shape.
    setBelief(name, choice) {
      const meant = name ?? (outline && familyNamed(catalog, outline.model.family).shape);
      const editor = shown.find((each) => [each.name, each.name.split(":").at(-1)].includes(meant));
      if (!editor) return family.input.focus();
      editor.menu.value = choice;
      editor.menu.dispatchEvent(new Event("input", { bubbles: true }));
      (editor.item.querySelector("input") ?? editor.menu).focus();
    },
  };
}

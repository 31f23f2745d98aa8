// The analysis: the data and the model stay in view, and only the chosen question is computed.

import { post } from "../lib/api.js";
import { button, fill, h } from "../lib/dom.js";
import { Incomplete, unlessIncomplete } from "../lib/fields.js";
import { TYPING_MS, panel } from "../lib/panel.js";
import { rendered } from "../lib/sections.js";
import { snippet } from "../lib/snippet.js";
import { dataCard } from "./data.js";
import { modelForm } from "./model_form.js";
import { questionForms } from "./questions.js";
import { scopeForm } from "./scope.js";

const PATH = "/v1/analyses";
// The belief that a remedy sets, and whether it is for the shape whatever parameter it names.
const BELIEFS = { give_prior: ["range"], free_shape: ["default"], weibayes: ["known", true] };

export function analysisView(catalog) {
  const refresh = () => source.read() && answer.refresh(TYPING_MS);
  const source = dataCard(catalog, { onData, onUnit: refresh, save, restore });
  const form = modelForm(catalog, { onChange: refresh, onStructure });
  const scope = scopeForm(refresh);
  const questions = questionForms(form);
  const savedParts = Object.entries(questions).filter(([, each]) => each.fields);
  const tabs = Object.entries(questions).map(([name, { title }]) =>
    button(title, () => ((isPicked = true), open(name), answer.refresh()), {
      value: name,
      hidden: name !== "estimates",
    }),
  );
  const formSlot = h("div", { oninput: refresh });
  const answer = panel(
    (signal) => ask((request) => request(questions[chosen]), signal),
    ({ json, answers }) => [rendered(answers, { isUntitled: true }), snippet({ path: PATH, json })],
  );
  // Until the user picks a question, it is the one that the service puts first.
  let [chosen, isPicked] = ["estimates", false];

  function open(name) {
    chosen = name;
    for (const each of tabs) each.ariaPressed = each.value === name;
    fill(formSlot, questions[name].form?.());
    scope.element.inert = Boolean(questions[name].isOfAllUnits);
    answer.clear();
  }

  // `pick(request, offered)` gives the questions, each as `request(question)` makes it.
  async function ask(pick, signal) {
    const read = source.read();
    if (!read) throw new Incomplete("There is no data yet.");
    const { outline, model } = await form.settled(read.data);
    signal.throwIfAborted();
    const offered = Object.values(questions).filter(({ key }) => outline.questions.includes(key));
    for (const each of tabs) each.hidden = !offered.includes(questions[each.value]);
    offered.forEach((each) => each.follow?.(outline, read));
    scope.element.inert = Boolean(questions[chosen].isOfAllUnits);
    if (isPicked ? !offered.includes(questions[chosen]) : questions[chosen] !== offered[0]) {
      open(offered[0].key);
      answer.refresh();
    }
    const method = form.method();
    const request = ({ key, value, isOfAllUnits }) => ({
      [key]: { method, ...value(isOfAllUnits ? {} : scope.value(), method, read) },
    });
    const sections = { unit: source.unit() };
    const json = {
      data: read.data,
      model,
      level: form.level(),
      ...pick(request, offered),
      sections,
    };
    const reply = await post(PATH, json, signal);
    const answers = [...reply.sections.filter(({ name }) => name !== "data"), ...outline.sections];
    return { json, answers, all: [read.sections[0], ...answers] };
  }

  // Every question whose form is filled in. The first must be.
  const everything = (request, [first, ...others]) =>
    Object.assign(request(first), ...others.map((each) => unlessIncomplete(() => request(each))));

  const results = h(
    "section",
    { className: "card", ariaLabel: "Answer" },
    h("div", { className: "tabs", role: "group", ariaLabel: "Questions" }, tabs),
    scope.element,
    formSlot,
    answer.element,
  );
  const aside = h("aside", {}, form.wear.element, source.element, form.element);
  const element = h("div", { className: "split empty" }, aside, results);
  element.addEventListener("remedy", ({ detail }) => apply(detail));

  function apply(remedy) {
    if (remedy.kind in BELIEFS) {
      const [choice, isOfShape] = BELIEFS[remedy.kind];
      return form.setBelief(isOfShape ? undefined : remedy.parameter, choice);
    }
    if (remedy.reading) return source.amend(remedy.reading, () => form.structure.apply(remedy));
    // Otherwise the service could choose that term again.
    if (remedy.kind === "remove_term") form.keepChoice();
    (form.wear.apply(remedy) ?? form.structure.apply(remedy))?.focus();
    onStructure();
  }

  function onStructure() {
    const structure = form.structure.value();
    form.follow();
    scope.show(form.structure.acting(), structure.modes);
    const isInModel = ({ kind, effect }) =>
      effect ? structure.effects?.some(({ of }) => of === effect.of) : structure[kind];
    // The level of failure has its own control, which is in view already.
    source.offer(
      (each) => each.kind !== "degradation" && !isInModel(each),
      form.structure.relabelled,
    );
    answer.refresh();
    element.dispatchEvent(new Event("structure"));
  }

  // `prepare(read)` sets the model up before anything is asked of it, and may give a control.
  function onData(read, isNewFile, prepare) {
    if (isNewFile) {
      isPicked = false;
      form.startAfresh(read);
      scope.show([], {}, {});
      Object.values(questions).forEach((each) => each.suggest?.(read));
    }
    open(isNewFile ? "estimates" : chosen);
    form.structure.show(read);
    form.wear.show(read);
    const needsLevel = isNewFile && read.data.measurements && !prepare;
    const control = needsLevel ? form.wear.apply({ kind: "degradation" }) : prepare?.(read);
    element.classList.remove("empty");
    onStructure();
    control?.focus();
  }

  function save() {
    const parts = savedParts.map(([name, each]) => [name, each.fields.save()]);
    return {
      model: form.save(),
      scope: scope.save(),
      question: chosen,
      ...Object.fromEntries(parts),
    };
  }

  function restore(read, saved) {
    form.restore(read, saved.model);
    scope.show(form.structure.acting(), form.structure.value().modes, saved.scope);
    savedParts.forEach(([name, each]) => each.fields.restore(saved[name]));
    isPicked = true;
    open(Object.hasOwn(questions, saved.question) ? saved.question : "estimates");
  }

  return {
    element,
    title: "Lifetime analysis",
    shown: () => answer.result?.all,
    whole: async (signal) => (await ask(everything, signal)).all,
    source,
    form,
    scope,
    apply,
  };
}

// Sizing a demonstration test. It needs no data, but can count the analysis' own.

import { conditionsEditor } from "../analysis/conditions.js";
import { post } from "../lib/api.js";
import { card, h, sentence } from "../lib/dom.js";
import { Incomplete, checkField, numberField, savedFields, selectField } from "../lib/fields.js";
import { TYPING_MS, panel } from "../lib/panel.js";
import { keepOverReload } from "../lib/reload.js";
import { rendered } from "../lib/sections.js";
import { snippet } from "../lib/snippet.js";

const PATH = "/v1/test-plans";
const GOALS = [
  ["units", "how many units to test"],
  ["duration", "how long to test them"],
  ["confidence", "what a given test shows"],
];
const inline = { inline: true };

export function plannerView(analysis) {
  const fields = {
    reliability: numberField("Reliability to show", 0.9, { ...inline, percent: true }),
    time: numberField("Required life", 1000, inline),
    goal: selectField("What to find", GOALS, "units", inline),
    confidence: numberField("Confidence", 0.9, { ...inline, percent: true }),
    units: numberField("Units on test", 10, inline),
    duration: numberField("Length of the test", undefined, { ...inline, optional: true }),
    failures: numberField("Failures allowed", 0, inline),
    shape: numberField("Weibull shape", undefined, { ...inline, optional: true }),
    with_data: checkField("Count the data and model of the analysis"),
  };
  fields.duration.input.placeholder = "that life";
  const testConditions = conditionsEditor(
    (name) => `Test with “${name}” at`,
    (values) => values.at(-1),
  );
  const lines = {
    confidence: sentence("I want ", fields.confidence, "% confidence."),
    units: sentence("I have ", fields.units, " units."),
    duration: sentence("Each unit runs for ", fields.duration),
  };

  // The request's fields that say what is known beforehand, and which units it is about.
  async function knowledge() {
    const [read, shape] = [analysis.source.read(), fields.shape.value()];
    const known = shape === undefined ? {} : { shape };
    if (!fields.with_data.value()) return { model: { family: "weibull", known }, sections: {} };
    if (!read) throw new Incomplete("The analysis has no data yet.");
    const { model } = await analysis.form.settled(read.data);
    if (shape !== undefined) {
      if (model.family !== "weibull")
        throw new Incomplete(
          "The analysis’ family is not the Weibull. Clear the shape, or change that.",
        );
      delete model.priors.shape;
      model.known.shape = shape;
    }
    const sections = { unit: analysis.source.unit(), title: read.name };
    const scope = analysis.scope.value();
    return {
      data: read.data,
      model,
      sections,
      scope,
      // A mission is what the units must survive in use. The test holds its conditions steady.
      tested: { conditions: testConditions.value(), steps: undefined },
    };
  }

  async function compute(signal) {
    const given = (name, usual) =>
      name === fields.goal.value() ? undefined : (fields[name].value() ?? usual);
    const time = fields.time.value();
    const { scope, tested, ...known } = await knowledge();
    const size = { units: given("units"), duration: given("duration", time) };
    const json = {
      ...known,
      requirement: { time, reliability: fields.reliability.value(), ...scope },
      test: { ...size, failures: fields.failures.value(), ...scope, ...tested },
      confidence: given("confidence"),
    };
    return { json, sections: (await post(PATH, json, signal)).sections };
  }

  const results = panel(compute, ({ json, sections }) => [
    rendered(sections),
    snippet({ path: PATH, json }),
  ]);
  const form = h(
    "div",
    {},
    sentence("Show that ", fields.reliability, "% of units last a life of ", fields.time),
    sentence("Find ", fields.goal),
    Object.values(lines),
    sentence("The test passes with up to ", fields.failures, " failures."),
    sentence("The Weibull shape β is ", fields.shape),
    fields.with_data.element,
    testConditions.element,
  );
  const element = card("Plan a demonstration test", form, results.element);

  function show(delay) {
    for (const [name, each] of Object.entries(lines)) each.hidden = name === fields.goal.value();
    fields.with_data.element.hidden = !(analysis.source.read() || fields.with_data.value());
    testConditions.show(fields.with_data.value() ? analysis.form.structure.acting() : []);
    results.refresh(delay);
  }
  form.oninput = ({ target }) =>
    testConditions.element.contains(target) ? results.refresh(TYPING_MS) : show(TYPING_MS);
  // After a reload, the analysis' data comes back later than this form does.
  analysis.element.addEventListener("structure", () => element.hidden || show());
  element.addEventListener("remedy", ({ detail }) => {
    if (!fields.with_data.value()) return fields.shape.input.focus();
    addEventListener("hashchange", () => analysis.apply(detail), { once: true });
    location.hash = "analysis";
  });
  const saved = savedFields(fields);
  saved.restore(JSON.parse(keepOverReload("plan", () => JSON.stringify(saved.save())) ?? "{}"));
  return {
    element,
    title: "Demonstration test",
    open: () => show(),
    shown: () => results.result?.sections,
  };
}

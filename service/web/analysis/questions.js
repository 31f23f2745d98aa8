// The form of each question. `value(scope, …)` gives its request for /v1/analyses, whose key is
// `key`, and `fields` are saved under the name that it has here.

import { fill, h, sentence } from "../lib/dom.js";
import {
  Incomplete,
  checkField,
  choiceEditor,
  listField,
  numberField,
  savedFields,
  selectField,
} from "../lib/fields.js";

const inline = { inline: true };
const optional = { inline: true, optional: true };
const TRACE_POINTS = 300;
const CURVE_POINTS = 60;

export function questionForms(model) {
  const age = numberField("For a unit already aged", undefined, {
    optional: true,
    hint: "Blank for a new one",
  });
  const ofSurvivors = (scope) => ({ ...scope, age: age.value() || undefined });
  return {
    growth: growth(),
    estimates: estimates(model, age, ofSurvivors),
    curves: {
      key: "curves",
      title: "Does the model fit?",
      value: (scope) => ({ ...scope, points: CURVE_POINTS }),
    },
    contrasts: { key: "contrasts", title: "Which lasts longer?", value: (scope) => scope },
    claim: claim(age, ofSurvivors),
    prediction: prediction(),
    forecast: forecast(),
    replacement: replacement(),
  };
}

function growth() {
  const age = numberField("Age now", undefined, optional);
  const horizon = numberField("Time ahead", undefined, optional);
  [age.input.placeholder, horizon.input.placeholder] = ["oldest", "half that"];
  return {
    key: "growth",
    title: "Is it getting better or worse?",
    form: () => sentence("Give the MTBF at an age of ", age, " and after a further ", horizon),
    value: (scope) => ({ age: age.value(), horizon: horizon.value(), ...scope }),
    fields: savedFields({ age, horizon }),
    suggest: () => (age.input.value = horizon.input.value = ""),
  };
}

function estimates(model, age, ofSurvivors) {
  const lives = listField("B-lives (% failed)", [1, 10, 50], { percent: true, optional: true });
  const times = listField("Reliability at times", [], { optional: true });
  const burnIns = listField("Weak share of survivors at ages", [], { optional: true });
  burnIns.element.hidden = true;
  const [meanLife, ranks] = ["Mean life (MTTF)", "Rank regression"].map((x) => checkField(x));
  function value(scope, method) {
    const quantities = [
      ...lives.value().map((fraction) => ({ kind: "life", fraction })),
      ...times.value().map((time) => ({ kind: "reliability", time })),
      ...(meanLife.value() ? [{ kind: "mean_life" }] : []),
    ].map((each) => ({ ...each, ...ofSurvivors(scope) }));
    for (const time of burnIns.element.hidden ? [] : burnIns.value())
      quantities.push({ kind: "weak_share", time, ...scope });
    const traced = method.kind === "metropolis" && {
      method: { ...method, trace_points: TRACE_POINTS },
    };
    return { quantities, losses: model.losses(), rank_regression: ranks.value(), ...traced };
  }
  return {
    key: "estimates",
    title: "How long will they last?",
    form: () =>
      h(
        "div",
        { className: "row asked" },
        [lives, times, age, burnIns].map((x) => x.element),
        h("div", { className: "stack" }, meanLife.element, ranks.element),
      ),
    value,
    fields: savedFields({
      lives,
      times,
      mean_life: meanLife,
      age,
      rank_regression: ranks,
      weak_shares: burnIns,
    }),
    follow: (outline) => (burnIns.element.hidden = !outline.model.subpopulations),
    suggest({ typical_time }) {
      [times.input.value, age.input.value, burnIns.input.value] = [typical_time, "", ""];
    },
  };
}

function claim(age, ofSurvivors) {
  const kinds = [
    ["life", "the B-life"],
    ["reliability", "the reliability"],
    ["hazard", "the hazard"],
    ["mean_life", "the mean life"],
    ["mtbf", "the MTBF"],
    ["expected_repairs", "the mean number of repairs"],
    ["weak_share", "the weak share of survivors"],
    ["parameter", "the parameter"],
  ];
  // Saved analyses name a relation by the end of its opposite.
  const relations = [
    ["upper", "is at least"],
    ["lower", "is at most"],
    ["value", "is not exactly"],
  ];
  const kind = selectField("What the claim is about", kinds, "life", inline);
  const parameter = selectField("Parameter to test", [], undefined, inline);
  const fraction = numberField("Percent failed", 0.1, { ...inline, percent: true });
  const time = numberField("Time of the claim", undefined, inline);
  const quantity = choiceEditor(kind, (chosen) => {
    const [name, field, ...element] = {
      mean_life: [],
      parameter: ["name", parameter, " ", parameter.element],
      life: ["fraction", fraction, " at ", fraction.element, "% failed"],
    }[chosen] ?? ["time", time, " at time ", time.element];
    return { element, value: () => ({ kind: chosen, ...(field && { [name]: field.value() }) }) };
  });
  const relation = selectField("Relation", relations, "upper", inline);
  const [amount, chance] = [{}, { percent: true }].map((options) =>
    numberField("Claimed value", undefined, { ...inline, ...options }),
  );
  const claimed = () => (["reliability", "weak_share"].includes(kind.value()) ? chance : amount);
  const slot = h("span", {}, amount.element);
  kind.input.addEventListener("input", () =>
    fill(slot, claimed().element, claimed() === chance && "%"),
  );
  const cost = numberField("Cost of a false claim", 9, inline);

  function value(scope) {
    const end = { upper: "lower", lower: "upper", value: "value" }[relation.value()];
    const units =
      { parameter: {}, hazard: scope, mtbf: scope, weak_share: scope }[kind.value()] ??
      ofSurvivors(scope);
    return {
      quantity: { ...quantity.value(), ...units },
      h0: { [end]: claimed().value() },
      costs: { [end === "value" ? "false_reject" : "false_accept"]: cost.value() },
    };
  }

  function listParameters(names, chosen = parameter.value()) {
    const option = (name) => h("option", { value: name, selected: name === chosen }, name);
    fill(parameter.input, names.map(option));
  }
  const fields = savedFields({ kind, parameter, fraction, time, relation, amount, chance, cost });
  return {
    key: "hypothesis_tests",
    title: "Can I make a claim?",
    form: () => [
      sentence("I claim that ", quantity, " ", relation, " ", slot),
      sentence("A false claim costs ", cost, " times as much as holding back a true one."),
      age.element,
    ],
    value,
    fields: {
      save: fields.save,
      restore(saved) {
        listParameters([saved?.parameter ?? ""]);
        fields.restore(saved);
      },
    },
    follow: ({ parameters }) => listParameters(parameters.map(({ name }) => name)),
    suggest: () => (amount.input.value = chance.input.value = ""),
  };
}

function prediction() {
  const rank = numberField("Which failure", 1, inline);
  const size = numberField("New units", 10, inline);
  return {
    key: "predictions",
    title: "When will new units fail?",
    form: () => sentence("When will failure number ", rank, " come, among ", size, " new units?"),
    value: (scope) => ({ rank: rank.value(), sample_size: size.value(), ...scope }),
    fields: savedFields({ rank, size }),
  };
}

function forecast() {
  const horizon = numberField("Horizon", undefined, inline);
  const periods = numberField("Periods", undefined, optional);
  const limit = numberField("End of the warranty", undefined, optional);
  const cost = numberField("Cost of each", undefined, optional);
  const riskiest = numberField("Units to list", undefined, optional);
  const ships = listField("New units at the start of each period", [], { optional: true });
  const ofFile = checkField("Count the chart’s later rows as shipments", true);
  [periods.input.placeholder, limit.input.placeholder] = ["1", "any"];
  ofFile.element.hidden = true;

  function value({ conditions, steps }, _, read) {
    if (steps)
      throw new Incomplete(
        "New units are forecast under steady conditions. Remove the mission’s steps.",
      );
    const period = horizon.value() / (periods.value() ?? 1);
    const typed = ships.value().map((count, index) => ({ after: index * period, count }));
    const shipments = [...((ofFile.value() && read.shipments) || []), ...typed]
      .filter(({ count }) => count)
      .map((each) => ({ ...each, conditions: each.conditions ?? conditions }));
    if (!shipments.length && !read.summary.right_censored && !read.summary.measurements) {
      throw new Incomplete("No unit is still running. Give the new units for each period.");
    }
    return {
      horizon: horizon.value(),
      periods: periods.value(),
      age_limit: limit.value(),
      shipments: shipments.length ? shipments : undefined,
      cost_per_failure: cost.value(),
      riskiest: riskiest.value(),
    };
  }
  return {
    key: "forecasts",
    title: "How many will fail?",
    // Each survivor runs under its own conditions, so only new units need any.
    get isOfAllUnits() {
      return !ships.input.value.trim();
    },
    form: () => [
      sentence("How many will fail if each runs for a further time of ", horizon, "?"),
      sentence("Count them in ", periods, " periods, up to a warranty’s end at an age of ", limit),
      sentence("Each costs ", cost, ". List the ", riskiest, " units likeliest to fail."),
      ships.element,
      ofFile.element,
    ],
    value,
    fields: savedFields({
      horizon,
      periods,
      age_limit: limit,
      cost_per_failure: cost,
      riskiest,
      shipments: ships,
      file_shipments: ofFile,
    }),
    follow: (_, read) => (ofFile.element.hidden = !read.shipments?.length),
    suggest({ typical_time }) {
      for (const each of [periods, limit, cost, riskiest, ships]) each.input.value = "";
      [horizon.input.value, ofFile.input.checked] = [typical_time, true];
    },
  };
}

function replacement() {
  const planned = numberField("Cost of a planned replacement", 1, inline);
  const failure = numberField("Cost of a failure", undefined, inline);
  return {
    key: "replacements",
    title: "When do I replace it?",
    form: () =>
      sentence("A planned replacement costs ", planned, " and a failure, in all, ", failure),
    value: (scope) => ({ costs: { planned: planned.value(), failure: failure.value() }, ...scope }),
    fields: savedFields({ planned, failure }),
    suggest() {
      [planned.input.value, failure.input.value] = [1, ""];
    },
  };
}

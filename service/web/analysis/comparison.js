// Every family on the data, best first.

import { post } from "../lib/api.js";
import { button, disclosure, h, note, table, warnings, wideRow } from "../lib/dom.js";
import { familyNamed } from "../lib/editors.js";
import { MISSING } from "../lib/format.js";
import { panel, problemBox } from "../lib/panel.js";
import { snippet } from "../lib/snippet.js";

const PATH = "/v1/comparisons";
const HEADINGS = ["Family", "Rank", "Score behind the best", "Standard error", "AICc", "BIC"];

const fixed = (value) => (value === null ? MISSING : value.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 }));

const isClose = (each) => each.rank > 1 && -each.loo_difference < 2 * each.loo_difference_error;

export function verdict(catalog, { models }) {
  if (!models[0].rank) return "No family could be ranked.";
  const title = (each) => familyNamed(catalog, each.model.family).title;
  const close = models.filter(isClose).map(title);
  const rest = close.length ? ` The data can hardly tell it from: ${close.join(", ")}.` : "";
  return `${title(models[0])} predicts the data best.${rest}`;
}

export function comparisonPanel(analysis, { onChoice, onRanked }) {
  async function compute(signal) {
    const json = { data: analysis.data() };
    return { json, reply: await post(PATH, json, signal) };
  }

  function rows(each) {
    const { name, title } = familyNamed(analysis.catalog, each.model.family);
    const cells = [
      button(title, () => onChoice(name), { className: "link", value: name }),
      each.rank ?? MISSING,
      fixed(each.loo_difference && -each.loo_difference),
      fixed(each.loo_difference_error),
      fixed(each.aicc),
      fixed(each.bic),
    ];
    const notes = each.refusal ? [{ message: each.refusal.detail }] : each.warnings;
    return [cells, notes.length > 0 && wideRow(HEADINGS.length, warnings(notes))];
  }

  function render({ json, reply }) {
    setTimeout(() => onRanked(reply.models.find((each) => !each.refusal)?.model.family));
    const all = [
      table("Families compared", HEADINGS, reply.models.flatMap(rows)),
      note("The score is the log probability of each unit given all the others (leave-one-out), under default priors. Choose a family to use it."),
      snippet({ path: PATH, json }),
    ];
    return [h("p", { className: "lead" }, verdict(analysis.catalog, reply)), warnings(reply.warnings), disclosure("The ranking", all)];
  }

  const self = panel(compute, render, (problem, retry) => {
    setTimeout(onRanked);
    return problemBox(problem, retry);
  });
  self.mark = (name) => {
    for (const each of self.element.querySelectorAll("button[value]")) each.ariaPressed = each.value === name;
  };
  return self;
}

// Getting data in: a file, pasted cells or an example, and any questions about it.

import { Problem, send, urlOf } from "../lib/api.js";
import {
  button,
  capital,
  card,
  disclosure,
  download,
  fill,
  h,
  note,
  remedies,
  row,
} from "../lib/dom.js";
import { textField } from "../lib/fields.js";
import { panel, problemBox } from "../lib/panel.js";
import { keepOverReload } from "../lib/reload.js";
import { rendered } from "../lib/sections.js";
import { snippet } from "../lib/snippet.js";
import { readingForm } from "./reading.js";
import { base64Of, damaged, isSavedAnalysis, openSaved, savedText } from "./saved.js";

const EXAMPLES = {
  "synthetic_bearings.csv": "Bearings in the field (synthetic)",
  "synthetic_inspections.csv": "Inspected seals (synthetic)",
  "synthetic_repairs.csv": "A log of repairs (synthetic)",
  "synthetic_lots.csv": "Thirty lots of capacitors (synthetic)",
  "synthetic_wear.csv": "Measured wear of brushes (synthetic)",
  "nelson_1972_cycles.csv": "Cycles to failure by one cause (Nelson, 1972)",
};
// More pasted text than this would make the box crawl, so is read without being shown.
const LONGEST_SHOWN = 100_000;
// In bytes. A browser keeps about five million characters for a tab.
const LARGEST_KEPT = 3_500_000;
const MOST_OFFERS_SHOWN = 4;

function merged(reading, answer) {
  const ignore = [...(reading.ignore ?? []), ...(answer.ignore ?? [])];
  return {
    ...reading,
    ...answer,
    columns: { ...reading.columns, ...answer.columns },
    ...(ignore.length && { ignore }),
  };
}

// A copy, since the file on the disk may change before the analysis is saved.
async function copyOf(file) {
  const bytes = await file.arrayBuffer().catch(() => {
    throw new Problem(`${file.name} has changed or gone. Choose it again.`);
  });
  return new File([bytes], file.name);
}

async function dataOf(file, reading, signal) {
  const form = new FormData();
  form.append("file", file);
  form.append("reading", JSON.stringify(reading));
  return (await send("POST", "/v1/data", { form, signal })).json();
}

// `save()` gives the rest of the analysis, and `restore(read, saved)` puts it back.
export function dataCard(catalog, { onData, onUnit, save, restore }) {
  // What is being read: {file, reading, prepare}. Until it has been, the `current` data stands.
  let step, current;
  const unit = textField("Unit of time", "", { hint: "Only a label" });
  unit.input.maxLength = 30;
  unit.input.addEventListener("input", onUnit);
  const [summary, offers, settings] = [h("div"), h("div"), h("div")];
  const outcome = panel(upload, showRead, showProblem);

  function read(next) {
    step = next;
    outcome.refresh();
  }
  const take = (file) => read({ file, reading: {} });

  async function upload(signal) {
    const own = step;
    if (await isSavedAnalysis(own.file)) {
      const saved = await openSaved(
        own.file,
        catalog.families.map(({ name }) => name),
      );
      Object.assign(own, { file: saved.file, reading: saved.reading, saved });
    }
    const copy = current?.step.file === own.file ? current.copy : await copyOf(own.file);
    // A large file's serial numbers would be most of every request, so are only offered.
    if (copy.size <= LARGEST_KEPT) own.reading = { keep_names: true, ...own.reading };
    let reply = await dataOf(copy, own.reading, signal);
    // A format that knew no histories, or no measurements, gave answers for the rows as lives.
    const version = own.saved?.format_version;
    const asLives =
      (version < 2 && reply.data.histories && { repairs: "none" }) ||
      (version < 3 && reply.data.measurements && { all_failed: true });
    if (asLives) {
      own.reading = { ...own.reading, ...asLives };
      reply = await dataOf(copy, own.reading, signal);
    }
    const base64 = copy.size <= LARGEST_KEPT ? await base64Of(copy) : null;
    return { ...reply, name: copy.name, step: own, copy, base64 };
  }

  const textOf = (base64) =>
    savedText({
      reading: current.step.reading,
      unit: unit.value(),
      ...save(),
      file: { name: current.name, base64 },
    });

  async function saveToFile() {
    download(
      `${current.name.replace(/\.\w+$/, "")}.lifebayes.json`,
      textOf(await base64Of(current.copy)),
    );
  }

  function showSettings(used, mustOpen = false) {
    const hadFocus = settings.contains(document.activeElement);
    const form = readingForm(catalog.menus, step.reading, used, (reading) =>
      read({ ...step, reading }),
    );
    form.open = mustOpen || Boolean(settings.firstChild?.open);
    fill(
      settings,
      form,
      snippet({ path: "/v1/data", fileName: step.file.name, reading: step.reading }),
    );
    if (hadFocus) form.querySelector("button").focus();
  }

  function showRead(result) {
    const { saved, prepare } = step;
    const isNewFile = step.file !== current?.step.file;
    if (isNewFile || unit.value() === current.time_unit)
      unit.input.value = saved?.unit ?? result.time_unit;
    // Reading it again must not bring back what was saved, or apply a remedy twice.
    step = result.step = { file: step.file, reading: step.reading };
    current = result;
    sources.open = false;
    showSettings(result.reading);
    fill(
      summary,
      rendered(result.sections, { isUntitled: true }),
      offers,
      row(unit.element, button("Save the analysis", saveToFile)),
      result.base64 === null && note("This file is too large to be kept over a reload."),
    );
    try {
      onData(result, isNewFile, saved ? () => restore(result, saved) : prepare);
    } catch (error) {
      throw saved ? damaged() : error;
    }
  }

  function showProblem(problem, retry) {
    const question = problem.body?.question;
    showSettings({}, question?.answers.length === 0);
    const about = note(
      `About ${step.file.name}.`,
      current && ` The answers are still for ${current.name}, as it was last read.`,
    );
    if (!question) return [problemBox(problem, retry), about];
    const answers = question.answers.map((each) =>
      button(capital(each.label), () =>
        read({ ...step, reading: merged(step.reading, each.reading) }),
      ),
    );
    setTimeout(() => answers[0]?.focus());
    return h(
      "fieldset",
      { className: "question" },
      h("legend", {}, question.text),
      row(answers),
      about,
    );
  }

  const ways = h(
    "div",
    { className: "sources" },
    fileSource(take),
    pasteSource(take),
    exampleSource(take),
  );
  const sources = Object.assign(disclosure("Use other data", ways), {
    open: true,
    className: "ways",
  });
  const kept = keepOverReload(
    "analysis",
    () => current && current.base64 && textOf(current.base64),
  );
  // Once the view that follows the data has been built.
  if (kept) queueMicrotask(() => take(new File([kept], "analysis.json")));

  return {
    element: card("Data", sources, outcome.element, summary, settings),
    read: () => current,
    unit: unit.value,
    // Reads the current file again with more in its reading, and then calls `prepare`.
    amend(more, prepare) {
      const { file, reading } = current.step;
      const used = Object.values(more.columns).flat();
      const ignore = reading.ignore?.filter((each) => !used.includes(each));
      read({ file, reading: merged({ ...reading, ignore }, more), prepare });
    },
    // Shows those of the file's offers that are not yet in the model.
    offer(isOpen, relabelled) {
      const open = current.offers.filter((each) => each.label && isOpen(each));
      const buttons = remedies(open.map((each) => ({ ...each, label: relabelled(each.label) })));
      const group = h("div", { role: "group", ariaLabel: "Offers" }, buttons);
      fill(
        offers,
        buttons.length > MOST_OFFERS_SHOWN ? disclosure("Use the other columns", group) : group,
      );
    },
  };
}

function fileSource(take) {
  const input = h("input", { type: "file", ariaLabel: "Choose a file" });
  input.onchange = () => {
    if (input.files[0]) take(input.files[0]);
    // So that the same file can be chosen again once it is mended.
    input.value = "";
  };
  const zone = h(
    "label",
    { className: "drop" },
    h("b", {}, "Drop a file, or choose one"),
    "CSV, text, Excel, ODS, JSON or a saved analysis",
    input,
  );
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  // Anywhere on the page, since a near miss would otherwise open the file in its place.
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    zone.classList.add("over");
  });
  addEventListener("dragleave", () => zone.classList.remove("over"));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    zone.classList.remove("over");
    location.hash = "analysis";
    take(event.dataTransfer.files[0]);
  });
  return zone;
}

function pasteSource(take) {
  const box = h("textarea", { rows: 3, spellcheck: false, ariaLabel: "Cells from a spreadsheet" });
  box.placeholder = "Or paste cells from a spreadsheet";
  const takeText = (text) => take(new File([text], "pasted.txt"));
  box.onpaste = (event) => {
    const text = event.clipboardData.getData("text/plain");
    // Several lines are a new data set, not an addition to the last one.
    if (!text.trim().includes("\n")) return;
    event.preventDefault();
    box.value = text.length <= LONGEST_SHOWN ? text : "";
    takeText(text);
  };
  return h(
    "div",
    { className: "stack" },
    box,
    button("Read these cells", () => takeText(box.value)),
  );
}

function exampleSource(take) {
  const open = async (name) =>
    take(new File([await (await fetch(urlOf(`/web/examples/${name}`))).blob()], name));
  return h(
    "div",
    { className: "stack", role: "group", ariaLabel: "Examples" },
    "Or take an example:",
    Object.entries(EXAMPLES).map(([name, title]) =>
      button(title, () => open(name), { className: "link" }),
    ),
  );
}

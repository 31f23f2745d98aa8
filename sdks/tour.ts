// An estimate, an upload, a problem and a study, through the generated TypeScript client.
//
// npx tsx tour.ts URL KEY FILE

import { readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";

import { estimate, estimateFile, getStudy, getStudyResults, submitStudy } from "./typescript";
import { client } from "./typescript/client.gen";

const [url, key, file] = process.argv.slice(2);
client.setConfig({ baseUrl: url, auth: key });
const strictly = { throwOnError: true } as const;

const { data: fit } = await estimate({
  ...strictly,
  body: {
    data: { failures: [40, 60, 300] },
    model: { family: "exponential", priors: { rate: { kind: "gamma", shape: 2, rate: 100 } } },
  },
});

const { data: uploaded } = await estimateFile({
  ...strictly,
  body: { file: new File([readFileSync(file)], "lives.csv"), family: "weibull" },
});

const { error: problem } = await estimate({ body: { data: { failures: [-1] }, model: fit.model } });

let { data: study } = await submitStudy({
  ...strictly,
  body: {
    family: "exponential",
    truths: [{ rate: 2 }],
    sample_sizes: [11],
    estimators: [{ name: "MLE", kind: "mle" }],
  },
});
const path = { id: study.id };
while (!study.finished_at) {
  await setTimeout(200);
  study = (await getStudy({ ...strictly, path })).data;
}
const { data: results } = await getStudyResults({ ...strictly, path });

console.log(
  JSON.stringify({
    mean: fit.parameters.rate.mean,
    units: uploaded.data.units,
    problem: [problem?.code, problem?.errors[0].pointer],
    exact: results.rows[0].exact?.mean,
  }),
);

// A saved analysis: the data's file as it came, how it was read, and all that was typed.
// Every later release must open each version of this format.

import { Problem } from "../lib/api.js";

const FORMAT = "lifebayes-analysis";
// Version 2 may hold what a repair does, version 3 a random effect or a level of failure, and
// version 4 a curved law, an interaction, subpopulations or a mission. An earlier reader would
// silently drop them.
const VERSION = 4;

export const isSavedAnalysis = async (file) =>
  new RegExp(`"format"\\s*:\\s*"${FORMAT}"`).test(await file.slice(0, 200).text());

export const base64Of = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.slice(reader.result.lastIndexOf(",") + 1));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });

export const savedText = (state) =>
  JSON.stringify({ format: FORMAT, format_version: VERSION, ...state }, null, 1);

export const damaged = () =>
  new Problem("This saved analysis is damaged. Open the data’s own file in its place.");

// Its state, with `file` as a File.
export async function openSaved(source, families) {
  const text = await source.text();
  try {
    const saved = JSON.parse(text);
    if (saved.format_version > VERSION)
      throw new Problem("A newer lifebayes saved this analysis. Upgrade the service to open it.");
    if (![1, 2, 3, VERSION].includes(saved.format_version) || !saved.reading) throw damaged();
    if (!["auto", ...families].includes(saved.model.family)) throw damaged();
    const bytes = Uint8Array.from(atob(saved.file.base64), (each) => each.charCodeAt(0));
    return { ...saved, file: new File([bytes], saved.file.name) };
  } catch (error) {
    throw error instanceof Problem ? error : damaged();
  }
}

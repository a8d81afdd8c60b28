// Saving a cleaned or filtered recording: its format, the channels that it holds, and its name.

import { bodyOf, Problem, request } from "../api.js";
import { byId, fill, option, save, suggestedName } from "../dom.js";
import { prose, warningItems } from "../labels.js";

const FORMATS = {
  same: "The recording's own kind",
  table: "CSV with names and times",
  csv: "CSV, samples alone",
  npy: "NumPy (.npy)",
  npz: "NumPy (.npz)",
  wav: "WAV",
  flac: "FLAC",
  raw: "Samples with no header (.raw)",
  edf: "EDF",
  bdf: "BDF",
  xlsx: "Excel (.xlsx)",
};

export function connectSaving() {
  const formats = Object.entries(FORMATS).map(([name, label]) => option(name, label));
  fill(byId("recording-format"), formats).onchange = withdrawSaved;
}

/** What was said of the last file does not hold for the next. */
export function withdrawSaved() {
  for (const id of ["recording-saved", "saving-warnings"]) fill(byId(id));
  byId("save-ticked").hidden = true;
}

/** `run.tsv` becomes `run-cleaned.tsv`. A file of another kind than its own gets the `suffix`. */
export function outputName(name, verb, { format, suffix, warnings }) {
  const [, stem, own] = name.match(/^(.*?)(\.[a-z][a-z\d]{0,6})??(?:\.gz)?$/is);
  const isOwnKind = format === "same" && !warnings.some(({ code }) => code === "written_as_csv");
  return `${stem}-${verb}${(isOwnKind && own) || suffix}`;
}

/** Every channel keeps its place, unless `tickedAlone` is asked for after that was refused. */
export async function saveOutcome(
  post,
  { verb, path, query, reply: previewed },
  kind,
  tickedAlone,
) {
  withdrawSaved();
  // A WAV that is saved as a WAV keeps all that it holds.
  const format = byId("recording-format").value === kind ? "same" : byId("recording-format").value;
  const keep_others = !tickedAlone && !(format === "same" && kind === "json");
  const options = { ...post, query: { ...query, format, keep_others } };
  const reply = await request(path, options).catch((problem) => {
    const refusal = problem instanceof Problem && problem.errors.find(isAboutOthers);
    if (!refusal) throw problem;
    fill(byId("recording-saved"), "Nothing was saved. ", prose(refusal.detail));
    byId("save-ticked").hidden = false;
  });
  if (!reply) return;
  const warnings = JSON.parse(reply.headers.get("Tapsmith-Messages") ?? "[]");
  const suffix = suggestedName(reply)?.match(/\..*/)?.[0] ?? ".json";
  const name = outputName(post.body.name, verb, { format, suffix, warnings });
  const body = await bodyOf(reply);
  post.signal.throwIfAborted();
  save(body, name);
  fill(byId("recording-saved"), `Saved ${name}.`);
  const isNew = ({ message }) => !previewed.warnings.some((told) => told.message === message);
  fill(byId("saving-warnings"), warningItems(warnings.filter(isNew)));
}

const isAboutOthers = ({ pointer }) => pointer === "/keep_others";

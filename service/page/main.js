// Connects the page's parts, and keeps the form, the design on show and the address in step.

import { designPath, Problem, requestJson } from "./api.js";
import { button, byId, fill, steadyButtons } from "./dom.js";
import { connectCalibration, openCalibration } from "./editor/calibration.js";
import { curlCommand } from "./editor/curl.js";
import { Editor } from "./editor/editor.js";
import { fitsForm } from "./editor/form.js";
import { connectSketch, drawSketch, limitsOf } from "./editor/sketch.js";
import { connectStandards, drawStandards } from "./editor/standards.js";
import { connectStart, FIRST_SPEC } from "./editor/start.js";
import { checkTyped, clearFaults, showingFaults } from "./faults.js";
import { connectFiles, contentsOf, hasSameTaps, measuringSpec } from "./files.js";
import { cancel, follow, stopFollowing } from "./job.js";
import { readLink, writeLink } from "./link.js";
import {
  connectRecording,
  offerDesign,
  openRecording,
  recordingRate,
  retryRecording,
  withdrawStale,
} from "./recording/panel.js";
import { listRuns } from "./recording/runs.js";
import { connectDownloads, download, withdrawDownload } from "./result/downloads.js";
import { chooseOverlay, listEarlier, remember } from "./result/earlier.js";
import { connectNames, listNames, offerName } from "./result/names.js";
import { drawReport } from "./result/report.js";
import { connectSweep, offerSweep } from "./result/sweep.js";
import { closeView, connectView, currentView, showAsked, showView } from "./result/view.js";

const DRAFT = "draft"; // in session storage: what was typed and has not become a design

const editor = new Editor(await requestJson("page/schema.json"));
let designedText = null; // the editor's text that the design on show came from

const inEditor = (action) => showingFaults(byId("editor"), action);
const tell = (...words) => fill(byId("opened"), words);

function load(spec) {
  clearFaults(byId("editor"));
  tell();
  editor.load(spec);
}

/** A new start, from which Back returns to the design that was on show. */
function startFrom(spec) {
  sessionStorage.removeItem(DRAFT);
  writeLink({}, { isNew: true });
  closeDesign();
  load(spec);
}

function closeDesign() {
  stopFollowing();
  closeView();
  offerDesign(null);
  chooseOverlay("", "");
  designedText = null;
  byId("result").hidden = true;
  byId("sketch").hidden = false;
}

function refresh() {
  const { text, spec } = editor;
  const isStale = designedText !== null && text !== designedText;
  fill(byId("curl"), curlCommand(text));
  fill(byId("copy"), "Copy");
  byId("stale").hidden = !isStale;
  const { bands = [], notches = [] } = isStale && spec ? limitsOf(spec) : {};
  showAsked([...bands, ...notches]);
  if (designedText === null) drawSketch(spec);
}

async function design() {
  if (!byId("progress").hidden) return; // Enter in a field, while a job runs
  checkTyped(byId("form"));
  const body = editor.text;
  tell();
  byId("design").disabled = true;
  const job = await requestJson("v1/designs", { method: "POST", body }).finally(() => {
    byId("design").disabled = false;
  });
  // The sliders, the rounding and the overlay carry over. Back skips a job that failed.
  const [view, { id }] = [currentView(), readLink()];
  writeLink({ ...view, id: job.id }, { isNew: !id || id === view?.job.id });
  try {
    await show(job, body);
  } catch (problem) {
    // A job that failed or was canceled has nothing to reopen.
    if (readLink().id === job.id) writeLink({ ...currentView(), id: currentView()?.job.id });
    throw problem;
  }
  if (designedText === sessionStorage.getItem(DRAFT)) sessionStorage.removeItem(DRAFT);
}

function keepDraft({ isTrusted }) {
  if (isTrusted) sessionStorage.setItem(DRAFT, editor.text);
}

function offerDraft() {
  const draft = sessionStorage.getItem(DRAFT);
  if (!draft || draft === editor.text) return;
  const restore = () => {
    tell();
    inEditor(() => editor.loadText(draft));
  };
  tell("You had typed another spec. ", button("Bring it back", restore));
}

function designFrom(spec) {
  startFrom(spec);
  inEditor(design);
}

/** Opens what the address names, after a reload, a link or Back. */
async function reopen() {
  const { id } = readLink();
  if (!id) {
    closeDesign();
    offerDraft();
    return refresh();
  }
  const job = await requestJson(designPath(id)).catch((problem) => {
    if (readLink().id === id) {
      closeDesign();
      refresh();
    }
    throw problem;
  });
  if (readLink().id !== id) return;
  writeLink({ ...readLink(), id: job.id }); // `#@name` stands for the design that it names now
  if (job.status !== "succeeded") closeDesign();
  load(job.spec);
  offerDraft();
  await show(job, editor.text);
}

async function show(submitted, text) {
  const job = await follow(submitted);
  if (!job) return;
  const report = await requestJson(designPath(job.id, "/report"));
  if (readLink().id !== job.id) return; // another design was opened meanwhile
  designedText = text;
  byId("sketch").hidden = true;
  byId("result").hidden = false;
  drawReport(job, report);
  drawStandards(job, report);
  offerDesign(job);
  offerSweep(job);
  offerName(job);
  remember(job);
  listEarlier();
  const drawn = showView(job, readLink());
  refresh();
  byId("summary").scrollIntoView({ block: "nearest" });
  await drawn;
}

/** The page holds one recording, one calibration and one spec or design, so it takes the first of each. */
async function takeFiles(files) {
  const all = await Promise.all(files.map(async (file) => ({ file, ...(await contentsOf(file)) })));
  const sensor = all.find(({ isCalibration }) => isCalibration);
  const recording = all.find(({ saved, text, isCalibration }) => !saved && !text && !isCalibration);
  if (sensor) openCalibration(sensor.file, recordingRate());
  const filter = all.find(({ saved, text }) => saved || text);
  if (recording) openRecording(recording.file);
  if (filter) inEditor(() => takeFilter(filter));
  const others = all.filter((one) => ![sensor, recording, filter].includes(one));
  if (!others.length) return;
  const names = others.map(({ file }) => file.name).join(", ");
  throw new Problem({
    detail: `Not opened: ${names}. The page holds one recording, one calibration and one design at a time.`,
  });
}

function takeFilter({ file, saved, text }) {
  if (saved) return openSaved(saved, file.name);
  startFrom({});
  editor.loadText(text);
  tell(`The spec is from ${file.name}.`);
}

/** The service plots only what it holds, so a design that it does not hold is made again. */
async function openSaved({ id, spec, result }, name) {
  const measure = () => startFrom(measuringSpec(editor.spec ?? FIRST_SPEC, result));
  if (!spec) {
    measure();
    return tell(`${name} has taps but no spec. Enter their bands, and Design measures them.`);
  }
  if (!fitsForm(spec)) throw new Problem({ detail: `The spec in ${name} is damaged.` });
  const held = id && (await requestJson(designPath(id)).catch(() => null));
  if (held?.result && hasSameTaps(held.result, result)) {
    writeLink({ id }, { isNew: true });
    return reopen();
  }
  startFrom(spec);
  await design();
  const made = currentView()?.job.result;
  if (!made) return;
  if (hasSameTaps(made, result)) return tell(`${name} was designed again, to the same taps.`);
  const offer = button("Measure the saved taps", () => {
    measure();
    inEditor(design);
  });
  const isOneFilter = !result.variable && !result.stages;
  tell(`${name} was designed again, and these taps differ from the file's. `, isOneFilter && offer);
}

function connectKey() {
  const key = byId("api-key");
  key.value = sessionStorage.getItem("api-key");
  key.hidden = !key.value;
  key.oninput = () => {
    sessionStorage.setItem("api-key", key.value);
    refresh();
  };
  key.onchange = () => {
    listEarlier();
    listNames();
    listRuns();
    retryRecording();
    if (readLink().id && !currentView()) inEditor(reopen);
  };
}

async function copyCommand() {
  getSelection().selectAllChildren(byId("curl"));
  // Over plain HTTP, only localhost has a clipboard; elsewhere the selection has to do.
  await navigator.clipboard?.writeText(byId("curl").textContent);
  fill(byId("copy"), navigator.clipboard ? "Copied" : "Selected");
}

function onSubmit(id, action) {
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    showingFaults(byId(id), action);
  };
}

connectStart(startFrom, recordingRate);
connectFiles((files) => showingFaults(byId("start"), () => takeFiles(files)));
connectRecording((spec) => {
  startFrom(spec);
  byId("design").focus();
});
connectStandards(designFrom, recordingRate);
connectCalibration({
  onSpec: designFrom,
  currentSpec: () => editor.spec,
  onRecording: openRecording,
});
connectSketch(refresh);
connectSweep();
connectNames();
connectKey();
steadyButtons();
connectView(() => {
  withdrawStale();
  withdrawDownload();
});
connectDownloads();
onSubmit("editor", design);
onSubmit("downloads", () => download(currentView()));
byId("editor").oninput = refresh;
byId("editor").addEventListener("input", keepDraft);
byId("show-form").onclick = () => inEditor(() => editor.showForm());
byId("show-json").onclick = () => inEditor(() => editor.showJson());
// Cancel takes the place of Design, so the second click of a double one lands on it.
byId("cancel").onclick = ({ detail: clicks }) => clicks < 2 && inEditor(cancel);
byId("copy").onclick = copyCommand;
window.onhashchange = () => inEditor(reopen);
load(FIRST_SPEC);
listEarlier();
listRuns();
inEditor(reopen);

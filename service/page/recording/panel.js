// The open recording: reading it, and then cleaning it or running the design on show over it.

import { designPath, requestJson } from "../api.js";
import { byId, fill } from "../dom.js";
import { openCalibration } from "../editor/calibration.js";
import { checkTyped, showingFaults } from "../faults.js";
import { prose } from "../labels.js";
import { parametersOf } from "../result/sliders.js";
import { currentView } from "../result/view.js";
import { chosenChannels, drawChannels, shownChannel, untickedChannels } from "./channels.js";
import { drawFindings, drawOutcome, drawPassedOver } from "./findings.js";
import { checkKept, cleaningQuery, drawOptions, keptUpTo, readingQuery } from "./options.js";
import { drawSignal, resetZoom } from "./plots.js";
import { drawRemoved } from "./removed.js";
import { channelsOf, isLong, resetRunChoices, startRun } from "./runs.js";
import { connectSaving, saveOutcome, withdrawSaved } from "./saving.js";

// Each kind of work, with the request that the choices on the page would make of it now.
const CLEANING = { doing: "Cleaning", verb: "cleaned", request: cleaningRequest };
const FILTERING = { doing: "Filtering", verb: "filtered", request: filteringRequest };

const panel = byId("recording");
let file = null;
let kind = null; // of the file, as the service names it
let found = null; // what `/v1/spectra` said of the channel on show, with the `query` that asked
let asked = null; // { work, path, query, inputs } of the cleaning or filtering, under way or done
let outcome = null; // the same with its `verb` and `reply`, once it is done
let onSpec;

// Looking at a channel goes on beside the work, so that neither cuts the other short.
const looking = { doing: null, controller: new AbortController() };
const working = { doing: null, controller: new AbortController() };

export const recordingRate = () => found?.fs;

/** `takeSpec` gets a spec that the recording suggests, when the user asks for it. */
export function connectRecording(takeSpec) {
  onSpec = (spec) => {
    byId("track").checked = true; // a suggested notch is tunable because its line drifts
    takeSpec(spec);
  };
  connectSaving();
  panel.addEventListener("input", withdrawStale);
  panel.addEventListener("change", withdrawStale);
  byId("reading").onchange = byId("read-again").onclick = () => run(looking, "Reading", read);
  byId("channels").onchange = byId("cleaning").onchange = () =>
    run(looking, "Looking for lines", survey);
  byId("shown-channel").onchange = () => {
    resetZoom();
    run(looking, "Looking for lines", survey, { clears: false });
  };
  byId("clean").onclick = () => start(CLEANING);
  byId("apply").onclick = () => start(FILTERING);
  const download = (tickedAlone) => () =>
    run(working, "Writing the file", (post) => saveOutcome(post, outcome, kind, tickedAlone));
  byId("save-recording").onclick = download(false);
  byId("save-ticked").onclick = download(true);
  byId("close-recording").onclick = close;
  byId("as-calibration").onclick = () => {
    openCalibration(file);
    close();
  };
}

function close() {
  for (const lane of [looking, working]) stop(lane);
  file = found = asked = outcome = null;
  panel.hidden = true;
}

export function openRecording(opened) {
  close();
  file = opened;
  fill(byId("recording-name"), file.name);
  for (const id of ["withdrawn", "passed-over"]) fill(byId(id));
  drawOptions();
  drawChannels([]);
  resetRunChoices();
  byId("recording-work").hidden = true;
  panel.hidden = false;
  panel.scrollIntoView({ block: "nearest" });
  run(looking, "Reading", read);
}

/** Reads a recording again that could not be read, as for want of a key. */
export function retryRecording() {
  if (file && !found) run(looking, "Reading", read);
}

/** Offers to filter with `job`, the design on show, which may be null. */
export function offerDesign(job) {
  const hasNotch = job && parametersOf(job).some(({ kind }) => kind === "notch");
  byId("applying").hidden = !job;
  byId("track").parentElement.hidden = !hasNotch;
}

/** A result, or work under way, lasts only while the choices that asked for it do. */
export function withdrawStale() {
  if (!asked || asked.inputs === inputsOf(asked.work)) return;
  const what = outcome ? `the ${outcome.verb} recording is withdrawn` : "the work has stopped";
  const remedy = asked.work === CLEANING ? "Clean" : "Filter with the design";
  if (outcome || working.doing) {
    fill(byId("withdrawn"), `The choices have changed, so ${what}. Press ${remedy} again.`);
  }
  stop(working);
  asked = outcome = null;
  draw();
}

const inputsOf = (work) =>
  JSON.stringify([work.request(), readingQuery(), untickedChannels().map(({ key }) => key)]);

/** Aborting a request also stops its work in the service. */
function stop(lane) {
  lane.controller.abort();
  setDoing(lane, null);
}

function setDoing(lane, doing) {
  lane.doing = doing;
  const told = working.doing ?? looking.doing;
  fill(byId("recording-busy"), told && `${told}…`);
}

/** One piece of work at a time in each lane. */
async function run(lane, doing, work, options) {
  stop(lane);
  lane.controller = new AbortController();
  const { signal } = lane.controller;
  setDoing(lane, doing);
  byId("read-again").hidden = true;
  await showingFaults(panel, () => work({ method: "POST", body: file, signal }), options);
  if (signal.aborted) return;
  setDoing(lane, null);
  byId("read-again").hidden = Boolean(found || outcome) || !panel.querySelector(".fault");
}

async function read(post) {
  found = null;
  resetZoom();
  fill(byId("no-spectrum"));
  draw();
  checkTyped(byId("reading"));
  const query = { ...readingQuery(), fs: undefined };
  const listed = await channelsOf(post, query);
  kind = listed.kind;
  drawChannels(listed.channels);
  drawPassedOver(listed.passed_over);
  withdrawStale();
  byId("recording-work").hidden = false;
  await survey(post);
}

/** Finds the lines of the channel on show, unless that has been done with these choices. */
async function survey(post) {
  checkTyped(panel);
  if (isLong(file)) return;
  const { key, fs } = shownChannel();
  // A band that reaches half of this channel's rate leaves nothing above it to look at.
  const above = keptUpTo() < (readingQuery().fs ?? fs) / 2 ? keptUpTo() : undefined;
  const query = { ...readingQuery(), channel: key, above };
  try {
    if (JSON.stringify(query) === JSON.stringify(found?.query)) return;
    fill(byId("no-spectrum"));
    const options = { ...post, query: { ...query, waveform: true } };
    found = { ...(await requestJson("v1/spectra", options)), query };
  } catch (problem) {
    if (!post.signal.aborted) found = null;
    // The file has been read, so this is about the spectrum alone, and the rest still works.
    const [fault] = problem.errors ?? [];
    if (fault?.pointer !== "") throw problem;
    fill(byId("no-spectrum"), "No lines were looked for. ", prose(fault.detail));
  } finally {
    draw();
  }
}

function cleaningRequest() {
  return { path: "v1/clean", query: cleaningQuery() };
}

function filteringRequest() {
  if (!currentView()) return null;
  const { job, at: setting } = currentView();
  const at = parametersOf(job).map(({ kind }, index) =>
    kind === "notch" && byId("track").checked ? "track" : setting[index],
  );
  return { path: designPath(job.id, "/apply"), query: { at, align: byId("align").checked } };
}

const start = (work) => run(working, work.doing, (post) => preview(post, work));

async function preview(post, work) {
  asked = outcome = null;
  fill(byId("withdrawn"));
  draw();
  checkTyped(work === CLEANING ? panel : byId("reading"));
  if (work === CLEANING) checkKept(readingQuery().fs ?? shownChannel()?.fs);
  const { path, query: choices } = work.request();
  const query = { ...readingQuery(), ...choices, channel: chosenChannels() };
  if (byId("as-run").checked || isLong(file)) {
    return startRun(post, query, work === FILTERING && currentView().job);
  }
  asked = { work, path, query, inputs: inputsOf(work) };
  const reply = await requestJson(path, { ...post, query: { ...query, format: "preview" } });
  post.signal.throwIfAborted();
  outcome = { ...asked, verb: work.verb, reply };
  withdrawSaved();
  draw();
  byId("save-recording").scrollIntoView({ block: "nearest" });
}

function draw() {
  if (!file) return;
  const channel = shownChannel();
  const current = found?.source.channel === channel?.channel ? found : null; // not the last one's
  const shown = outcome?.reply.previews.find((one) => one.channel === channel?.channel);
  drawSignal(current, shown, { channel, verb: outcome?.verb, fs: outcome?.reply.fs });
  drawFindings(current, file.name, onSpec);
  drawOutcome(outcome, onSpec);
  drawRemoved(outcome?.reply, shown, channel);
}

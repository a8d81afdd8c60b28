// The plots of the design on show: at the sliders' setting, rounded, and beside another design.

import { designPath, requestJson } from "../api.js";
import { Chart } from "../charts/chart.js";
import { button, byId, fill, html } from "../dom.js";
import { readInput, showingFaults } from "../faults.js";
import { warningItems } from "../labels.js";
import { readLink, writeLink } from "../link.js";
import { extent, rounded } from "../numbers.js";
import { quantityOf, readNumber } from "../typed.js";
import { chainPlot } from "./chain.js";
import { chooseOverlay } from "./earlier.js";
import {
  delayPlot,
  magnitudePlot,
  passbandPlot,
  phasePlot,
  phaseShiftPlot,
} from "./frequency-plots.js";
import { drawSliders, settingFor } from "./sliders.js";
import { areAlike, levelsOf, summaryOf } from "./summary.js";
import { impulsePlot, stepPlot } from "./time-plots.js";
import { fetchTrace } from "./traces.js";

const REST_MS = 250; // a pinch or a slider is at rest after this long
const LOG_DETAIL = [1 / 30, 1 / 900]; // the shares of a logarithmic axis that need finer steps
const NOTED_SHARE = 0.9; // of the ripple: more would remark on what the plot's steps miss

let view = null; // { job, at, bits, other }, replaced whole at each change
let traces = [];
let asked = [];
let overlaid = null; // the job that `view.other` names, once it is fetched
let fetching = false;
let withoutDelay = false;
let onChoice;

const whenAtRest = (action) => {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, REST_MS);
  };
};
const refine = whenAtRest(() => view && change({}));
// Browsers limit how often the address may change.
const keepLink = whenAtRest(() => {
  if (view && readLink().id === view.job.id) writeLink({ ...view, id: view.job.id });
});

const magnitude = new Chart("magnitude", "Magnitude", 320, refine);
const phase = new Chart("phase", "Phase", 200, refine);
const overFrequency = new Map([
  [magnitude, () => magnitudePlot(traces, asked)],
  [new Chart("passband", "Passband error", 200, refine), passbandPlot],
  [new Chart("group-delay", "Group delay", 200, refine), delayPlot],
  [phase, () => (withoutDelay && phaseShiftPlot(traces)) || phasePlot(traces)],
]);
const charts = new Map([
  ...overFrequency,
  [new Chart("chain", "Sensor, filter and chain", 240), chainPlot],
  [new Chart("impulse", "Impulse response", 200), impulsePlot],
  [new Chart("step", "Step response", 200), stepPlot],
]);

/** The design on show as `{ job, at, bits, other }`, or null. */
export const currentView = () => view;

/** `listener` hears when the design on show, its setting or its rounding changes. */
export function connectView(listener) {
  onChoice = listener;
  const wordLength = (text) => String(readNumber(text, quantityOf("bits")));
  for (const input of bitsInputs()) {
    input.onchange = () => change({ bits: readInput(input, wordLength) ?? "" });
  }
  byId("overlay").onchange = ({ target }) => change({ other: target.value });
  const toggle = ({ target }) => {
    withoutDelay = !withoutDelay;
    target.setAttribute("aria-pressed", withoutDelay);
    phase.zoom = {};
    phase.draw(charts.get(phase)());
  };
  phase.log.before(button("Without the delay", toggle, { "aria-pressed": "false" }));
}

export function showView(job, { at: wanted, bits, other }) {
  if (!(view && areAlike(job, view.job))) for (const chart of charts.keys()) chart.zoom = {};
  const at = settingFor(job, wanted);
  drawSliders(job, at, (index, value) => change({ at: view.at.with(index, value) }));
  // The last design's curves must not stand under this one's report.
  traces = [];
  fill(byId("ripple-note"));
  byId("plots").classList.add("waiting");
  return change({ job, at, bits, other: other === job.id ? "" : other });
}

export function closeView() {
  [view, traces] = [null, []];
  onChoice();
}

/** Draws limits that have been typed since the design was made. */
export function showAsked(limits) {
  asked = limits;
  if (traces.length) magnitude.draw(magnitudePlot(traces, asked));
}

const bitsInputs = () => [byId("view-bits"), byId("bits")];

/** One request at a time, and then the latest view: a slider moves faster than replies come. */
async function change(changes) {
  view = { ...view, ...changes };
  if ("bits" in changes) for (const input of bitsInputs()) input.value = view.bits;
  chooseOverlay(view.job.id, view.other);
  keepLink();
  if (["job", "at", "bits"].some((key) => key in changes)) onChoice();
  if (fetching) return;
  fetching = true;
  try {
    for (let drawn; view && drawn !== view; ) {
      drawn = view;
      await showingFaults(byId("response"), () => fetchAndDraw(drawn));
    }
  } finally {
    fetching = false;
  }
}

async function fetchAndDraw({ job, at, bits, other }) {
  const spans = spansInSight(job);
  const fetched = [{ ...(await fetchTrace(job, { at }, spans)), tone: "accent" }];
  try {
    if (other) {
      if (overlaid?.id !== other) overlaid = await requestJson(designPath(other));
      const setting = { at: overlaid.result ? settingFor(overlaid, at) : [] };
      fetched.push({ ...(await fetchTrace(overlaid, setting, spans)), tone: "other" });
    }
    if (bits) fetched.push({ ...(await fetchTrace(job, { at, bits }, spans)), tone: "rounded" });
  } finally {
    // A refused word length, or an overlay that is gone, still leaves the design itself to draw.
    if (job === view?.job) draw(fetched);
  }
}

function spansInSight({ result }) {
  return [...overFrequency.keys()].flatMap(({ zoom, wantsLog }) => {
    const [low, high] = zoom.x ?? [0, result.fs / 2];
    return [zoom.x, ...(wantsLog ? LOG_DETAIL.map((share) => [low, high * share]) : [])];
  });
}

function draw(fetched) {
  traces = fetched;
  for (const [chart, plotOf] of charts) chart.draw(plotOf(traces));
  byId("plots").classList.remove("waiting");
  const [{ job, imaginary }, ...others] = traces;
  const key = (tone, text) => html("span", { class: `key ${tone}` }, text);
  fill(
    byId("legend"),
    key("accent", job.result.report.integers ? "This design's integers" : "This design"),
    imaginary && key("muted", "Imaginary part"),
    typeof job.result.report.meets_spec === "boolean" && key("bad", "Limits"),
    others.map((trace) =>
      key(trace.tone, trace.rounding ? roundingOf(trace) : summaryOf(trace.job)),
    ),
  );
  fill(byId("ripple-note"), rippleNote(traces[0]));
  const warnings = others.flatMap(({ rounding }) => rounding?.warnings ?? []);
  fill(byId("rounding-warnings"), warningItems(warnings));
}

/** The report's ripple is centred on the wanted gain, and at a low delay the magnitude is not. */
function rippleNote(trace) {
  if (trace.job.spec.bands.some(({ mask }) => mask)) return null;
  const [, ripple] = extent(trace.job.result.report.bands.map((band) => band.ripple_db));
  const [low, high] = extent(passbandPlot([trace])?.curves[0].ys ?? []);
  if (!(low < high && high - low < NOTED_SHARE * ripple)) return null;
  return (
    "The ripple is twice the gain's largest departure from what is wanted. From its lowest to " +
    `its highest, that departure ${trace.job.result.variable ? "at this setting " : ""}varies by ` +
    `${rounded(high - low, 3)} dB. The dB limits also count the error of the phase.`
  );
}

function roundingOf({ job, rounding }) {
  // The exports round each part of a structure, which the response of the whole cannot show.
  const what = job.result.stages || job.result.masking ? "Rounded as one filter" : "Rounded";
  const verdict = { true: "meets the spec", false: "misses the spec" }[rounding.meets_spec];
  const parts = [`${what} to ${rounding.bits} bits`, ...levelsOf(rounding, job.spec), verdict];
  return parts.filter(Boolean).join(" · ");
}

// A sensor's calibration: reading its file, asking what is unclear, and a spec that undoes it.

import { Problem, requestJson } from "../api.js";
import { Chart } from "../charts/chart.js";
import { byId, fill, html } from "../dom.js";
import { checkTyped, clearFaults, showingFaults } from "../faults.js";
import { decibels, isNumber, padded, rounded } from "../numbers.js";
import { FREQUENCY } from "../typed.js";
import { fieldsOf, folded, grid, group } from "./fields.js";
import { specNameFrom, words } from "./values.js";

const HEAD_BYTES = 4096;
const HEAD_LINES = 8;
const FREQUENCY_FIRST = /^[\s"#]*(freq|omega|f\b|f_).*[,;\t ]/im;
const GAIN = /gain|mag|ampl|sens|phas|dev|dB|\bre(al)?\b/i;

const panel = byId("calibration");
const gain = new Chart("calibration-gain", "Gain", 190);
const phase = new Chart("calibration-phase", "Phase", 190);
let file = null;
let reading = {};
let wanted = {};
let curve = null; // of `file` as `reading` stands, or null
let running = new AbortController();

/** A guess from the name and the headings. Either panel offers to read it as the other. */
export function looksLikeCalibration(name, head) {
  if (/\.s\d+p$/i.test(name)) return true;
  const headings = head.split(/[\r\n]+/).filter((line) => FREQUENCY_FIRST.test(line));
  return headings.some((line) => GAIN.test(line) && !/\btime\b/i.test(line));
}

/** `onSpec` gets a whole new spec, and `currentSpec` gives the one in the form. */
export function connectCalibration({ onSpec, currentSpec, onRecording }) {
  const offer = (make) => () => showingFaults(panel, () => onSpec(make()));
  byId("undo-sensor").onclick = offer(undoingSpec);
  byId("add-sensor").onclick = offer(() => {
    if (!currentSpec()) throw new Problem({ detail: "Correct the spec's JSON first." });
    return { ...currentSpec(), upstream: curve };
  });
  byId("calibration-reading").oninput = withdraw;
  byId("calibration-reading").onchange = read;
  byId("calibration-band").oninput = () => clearFaults(panel);
  byId("close-calibration").onclick = close;
  byId("as-recording").onclick = () => {
    close();
    onRecording(file);
  };
}

export async function openCalibration(opened, fs) {
  [file, reading, wanted] = [opened, {}, fs ? { fs } : {}];
  fill(byId("calibration-name"), file.name);
  drawFields(await file.slice(0, HEAD_BYTES).text());
  panel.hidden = false;
  panel.scrollIntoView({ block: "nearest" });
  await read();
}

function close() {
  withdraw();
  panel.hidden = true;
}

function drawFields(head) {
  const { text, choice } = fieldsOf(reading, "");
  const fields = grid(
    text("columns", { codec: words, span: 6, placeholder: "from the headings, or: Hz,dB,deg" }),
    text("sheet", { codec: words, placeholder: "the only one" }),
    choice("decimal", ["point", "comma"], { unset: "detected" }),
    choice("fit", ["resonance"], { unset: "none: through the rows" }),
  );
  // The question of what the columns hold is easier to answer with them in sight.
  const lines = head.split(/\r\n?|\n/).slice(0, HEAD_LINES);
  const start = !head.includes("\0") && html("pre", {}, lines.join("\n"));
  fill(
    byId("calibration-reading"),
    folded("How to read the file", group(undefined, start, fields)),
  );
  const want = fieldsOf(wanted, "").text;
  const band = grid(
    want("fs"),
    want("low", { label: "Read true from", quantity: FREQUENCY, placeholder: "0" }),
    want("high", { label: "Read true up to", quantity: FREQUENCY }),
  );
  fill(byId("calibration-band"), group(undefined, band));
}

function withdraw() {
  running.abort();
  curve = null;
  byId("calibration-read").hidden = true;
}

function read() {
  withdraw();
  running = new AbortController();
  const post = { method: "POST", body: file, query: reading, signal: running.signal };
  return showingFaults(panel, async () => draw(await requestJson("v1/calibrations", post)));
}

function draw({ read_as, assumptions = [], ...reply }) {
  curve = reply.curve;
  byId("calibration-read").hidden = false;
  fill(byId("calibration-facts"), read_as);
  fill(
    byId("calibration-assumptions"),
    assumptions.map((text) => html("li", {}, text)),
  );
  const xs = curve.table.map(([frequency]) => frequency);
  const x = { label: "Frequency", unit: "Hz", span: [xs[0], xs.at(-1)], least: xs.find(Boolean) };
  const plot = (chart, unit, value) => {
    const ys = curve.table.map(value);
    chart.zoom = {};
    chart.draw({ x, y: { unit, span: padded(ys, 1) }, curves: [{ xs, ys, tone: "other" }] });
  };
  plot(gain, "dB", (row) => decibels(row[1]));
  plot(phase, "degrees", (row) => row[2]);
}

function undoingSpec() {
  checkTyped(panel);
  const { fs, low = 0, high } = wanted;
  const last = curve.fit ? Infinity : curve.table.at(-1)[0];
  const errors = [
    ["/fs", isNumber(fs) && fs > 0, "Enter the sample rate of your recordings."],
    ["/low", isNumber(low) && low >= 0, "Enter the lowest frequency of your signal, or nothing."],
    ["/high", isNumber(high) && !(high <= low), "Enter the highest frequency of your signal."],
    ["/high", !(high >= fs / 2), "The signal must end under half of the sample rate."],
    ["/high", !(high > last), `The calibration ends at ${last} Hz. Stay under that, or fit it.`],
  ].flatMap(([pointer, isFine, detail]) => (isFine ? [] : [{ pointer, detail }]));
  if (errors.length) throw new Problem({ errors });
  const stop = Number(rounded(Math.min(2 * high, (high + fs / 2) / 2), 6));
  return {
    name: specNameFrom(file.name),
    fs,
    bands: [
      { edges: [low, high], gain: 1, ripple_db: 0.1 },
      { edges: [stop, "nyquist"], gain: 0, attenuation_db: 40 },
    ],
    upstream: curve,
  };
}

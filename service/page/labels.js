// The page's own name for each field, on the form and in the service's messages.

import { html } from "./dom.js";
import { reworded } from "./wording.js";

const LABELS = new Map(
  Object.entries({
    name: "Name",
    fs: "Sample rate",
    output_fs: "Output rate",
    numtaps: "Taps",
    delay: "Delay",
    complex: "Complex taps",
    gap_limit_db: "Gap limit dB",
    transitions: "Transitions",
    phase: "Phase",
    degree: "Degree",
    exact: "Exact at",
    step: "Step limits",
    overshoot: "Step overshoot",
    settling: "Settles by sample",
    within: "Settles within",
    mth_band: "Mth band",
    bits: "Bits",
    fraction_bits: "Fraction bits",
    method: "Method",
    minimize: "Minimize",
    labels: "Labels",
    upstream: "Upstream",
    boost_limit_db: "Boost limit dB",
    curve: "Curve",
    mask: "Mask",
    taps: "Given taps",
    taps_imag: "Imaginary parts",
    bands: "Bands",
    edges: "From and To",
    gain: "Gain",
    gain_db: "Gain dB",
    ripple_db: "Ripple dB",
    attenuation_db: "Atten. dB",
    weight: "Weight",
    phase_deg: "Phase shift",
    relative: "Relative error",
    response: "Response table",
    notches: "Notches",
    center: "Center",
    width: "Width",
    harmonics: "Harmonics",
    transition: "Transition",
    level_weights: "Level weights",
    max_iterations: "Max iterations",
    peak_error: "Peak error",
    lower_bound: "Lower bound",
    format: "Format",
    symbol: "Name in the code",
    at: "Tuning",
    channel: "Channel",
    decimal: "Decimal mark",
    first_row: "First data row",
    remove: "Remove",
    keep: "Keep from, Keep up to",
    above: "Keep up to",
    pass_edge: "Pass up to",
    stop_edge: "Stop from",
    accuracy_class: "Class",
    columns: "Columns",
    sheet: "Sheet",
    fit: "Fit",
    align: "Take the delay out",
  }),
);

export const labelOf = (key) => LABELS.get(key) ?? key[0].toUpperCase() + key.slice(1);

/** A message from the service, in which each `backticked` field goes by its label. */
export function prose(message, { asJson = false } = {}) {
  const code = (text) => html("code", {}, text);
  const plain = asJson ? message : reworded(message);
  const parts = (asJson ? plain : plain.replace(/`?\{("\w+": [^,{}`]+)}`?/g, "`$1`")).split("`");
  return parts.map((part, index) => (index % 2 ? (!asJson && named(part)) || code(part) : part));
}

export const warningItems = (warnings) =>
  warnings.map(({ message }) => html("li", {}, prose(message)));

/** Reads `numtaps`, `step.within`, `fs=500`, `"phase": "minimum"`, `fs/2` and `/bands/0`. */
function named(text) {
  const label = (words) => html("b", {}, words);
  const [, list, index, field] = text.match(/^\/?(bands|notches)[/[](\d+)]?[/.]?(\w*)/) ?? [];
  if (list) {
    const item = `${list === "bands" ? "Band" : "Notch"} ${Number(index) + 1}`;
    return label(field ? `${labelOf(field)} of ${item}` : item);
  }
  const [, key, value] = text.match(/^[?"/]?(?:step\.|method\.)?(\w+)"?(?:=|: )(.*)$/) ?? [];
  if (LABELS.has(key)) return [label(labelOf(key)), value && ` = ${typed(value)}`];
  const bare = text.replace(/^(\/|step\.|method\.)/, "");
  if (LABELS.has(bare)) return label(labelOf(bare));
  if (/^(null|"\w+")$/.test(text)) return `“${typed(text)}”`;
  if (/^\[[\w.]+, [\w.]+]$/.test(text)) return `“${text.slice(1, -1).replace(",", " to")}”`;
  const formula = text.split(/\b(fs|output_fs|numtaps)\b/);
  return formula.length > 1 && formula.map((part, i) => (i % 2 ? label(labelOf(part)) : part));
}

/** A JSON value as it is typed into the form. */
const typed = (value) => (value === "null" ? "none" : value.replaceAll('"', ""));

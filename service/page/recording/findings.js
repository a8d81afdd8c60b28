// What was found in a recording and what was done to it, in words and tables.

import { button, byId, fill, html, table } from "../dom.js";
import { specNameFrom } from "../editor/values.js";
import { prose, warningItems } from "../labels.js";
import { counted, inDecibels, rounded } from "../numbers.js";
import { nameOf } from "./channels.js";

const MOST_LINES = 6;
const ABOUT_NOTCHES = ["no_band_kept", "line_not_notched", "too_many_lines"];

/** `found` is the reply of `/v1/spectra` with its `query`, or null. */
export function drawFindings(found, name, onSpec) {
  fill(byId("recording-facts"), found && facts(found));
  if (!found) return fill(byId("findings"));
  const { fs, lines, notches } = found;
  const above = Number(found.query.above);
  const label = `Fill in a lowpass with ${counted(notches.length, "notch", "notches")}`;
  const offer = button(label, () => onSpec(lowpassFor(found, above, name)));
  // Until a lowpass is on offer, nobody has asked for notches.
  const warnings = found.warnings.filter(({ code }) => above > 0 || !ABOUT_NOTCHES.includes(code));
  const hint =
    "To design a lowpass with a notch for each line, enter where your signal ends " +
    "under Keep up to.";
  const prominence = (line) => [`${line.prominence_db.toFixed(0)} dB`];
  fill(
    byId("findings"),
    html("ul", { class: "warnings" }, warningItems(warnings)),
    lines.length
      ? lineTable(lines, ["Line, Hz", "Over the noise"], prominence)
      : html("p", {}, "No line stands out from the noise."),
    above > 0 && above < fs / 2 ? html("p", {}, offer) : html("p", { class: "hint" }, hint),
  );
}

/** `outcome` is the last cleaning or filtering, or null. */
export function drawOutcome(outcome, onSpec) {
  byId("outcome").hidden = !outcome;
  if (!outcome) return;
  const { channels, lines, spec, delay, fs, tracked, warnings } = outcome.reply;
  const names =
    channels.length > 4 ? `${channels.length} channels` : channels.map(nameOf).join(", ");
  const lag = delay
    ? `lags the recording by ${rounded(delay, 6)} samples`
    : "is in time with the recording";
  const followed = (tracked ?? [])
    .filter(Boolean)
    .map((range) => ` A notch followed its line over ${spanText(range)} Hz.`);
  const levels = (line) => [line.before_db, line.after_db].map(inDecibels);
  fill(byId("outcome-warnings"), warningItems(warnings));
  fill(byId("save-recording"), `Download the ${outcome.verb} recording`);
  fill(
    byId("outcome-text"),
    html("p", {}, `Worked on ${names}. The result ${lag}, at ${rounded(fs, 8)} Hz.`, followed),
    lines?.length > 0 && lineTable(lines, ["Taken out, Hz", "Before", "After"], levels),
    spec &&
      html(
        "p",
        {},
        button("Fill in a filter that does this to live data", () => onSpec(spec)),
      ),
  );
}

/** What the file holds besides its signals, so that no column is left as it is unseen. */
export function drawPassedOver(items) {
  const texts = items
    .slice(0, MOST_LINES)
    .map((item) => [` ${nameOf(item)} is not read as a signal: `, prose(item.reason), "."]);
  const more = items.length > texts.length && ` Nor are ${items.length - texts.length} more.`;
  fill(byId("passed-over"), texts, more);
}

function facts({ fs, source }) {
  const size = `${source.length} samples at ${rounded(fs, 8)} Hz, ${rounded(source.length / fs)} s`;
  return [`${size}. The rate is from `, prose(source.fs_from), "."];
}

const spanText = (range) => range.map((edge) => rounded(edge, 5)).join(" to ");

function lineTable(lines, header, levels) {
  const rows = lines
    .slice(0, MOST_LINES)
    .map((line) => [
      rounded(line.frequency, 5),
      ...levels(line),
      line.range[0] < line.range[1] && spanText(line.range),
      line.harmonic > 1 &&
        `${line.harmonic} × ${rounded(line.fundamental, 5)}${line.folded ? ", folded" : ""}`,
    ]);
  if (lines.length > rows.length) rows.push([`and ${lines.length - rows.length} more`]);
  return table([...header, "Drifts over", "Harmonic"], rows);
}

/** A lowpass whose stopband starts below every notch, and no later than four times `above`. */
function lowpassFor({ fs, notches, stopband }, above, name) {
  const stop = Math.min(stopband?.[0] ?? Infinity, 4 * above, (above + fs / 2) / 2);
  const given = (notch) => Object.entries(notch).filter(([, value]) => value !== null);
  return {
    name: specNameFrom(name),
    fs,
    bands: [
      { edges: [0, above], gain: 1, ripple_db: 0.1 },
      { edges: [stop, "nyquist"], gain: 0, attenuation_db: 40 },
    ],
    notches: notches.map((notch) => Object.fromEntries(given(notch))),
  };
}

// A design in a few words.

import { counted, ends, extent, inDecibels, isNumber, rounded } from "../numbers.js";

const SHAPES = { ps: "Lowpass", sp: "Highpass", sps: "Bandpass", psp: "Bandstop" };

export const titleOf = (job) => job.spec.name || kindOf(job);

export function summaryOf(job) {
  const { numtaps, report } = job.result;
  return [titleOf(job), counted(numtaps, "tap"), ...levelsOf(report)].join(" · ");
}

/** The largest ripple, and the least attenuation of the stopbands and of the notches, in dB. */
export function worstOf({ bands, notches }) {
  const least = (items) => extent(items.map((item) => item.attenuation_db))[0];
  const worst = [extent(bands.map((band) => band.ripple_db))[1], least(bands), least(notches)];
  return worst.map((level) => (isNumber(level) ? level : null));
}

export function levelsOf(report) {
  const [ripple, stopbands, notches] = worstOf(report);
  const down = stopbands ?? notches;
  return [
    ripple !== null && `${rounded(ripple, 3)} dB ripple`,
    down !== null && `${inDecibels(down)} down`,
  ].filter(Boolean);
}

function kindOf({ spec, result }) {
  if (result.stages) return `Change of rate, ${result.input_fs} to ${result.output_fs}`;
  const turned = spec.bands.find((band) => Math.abs(band.phase_deg) === 90);
  if (turned) return ends(turned.gain)[0] < ends(turned.gain)[1] ? "Differentiator" : "Hilbert";
  const letters = result.report.bands.map((band) => (isNumber(band.ripple_db) ? "p" : "s"));
  const shape = letters.join("").replace(/(.)\1+/g, "$1");
  return SHAPES[shape] ?? (shape === "p" && spec.notches?.length ? "Notch filter" : "Filter");
}

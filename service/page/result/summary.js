// A design's label in a list or a legend.

import { counted, ends, extent, inDecibels, isNumber, rounded } from "../numbers.js";

const SHAPES = { ps: "Lowpass", sp: "Highpass", sps: "Bandpass", psp: "Bandstop" };

export const titleOf = (job) => job.spec.name || kindOf(job);

export function fileStemOf(job) {
  const title = titleOf(job)
    .replace(/[^\p{L}\p{N}.]+/gu, "-")
    .replace(/^[-.]+|[-.]+$/g, "");
  return `${title.slice(0, 60) || "filter"}-${job.result.numtaps}taps`;
}

export function summaryOf(job) {
  const { numtaps, report } = job.result;
  return [titleOf(job), counted(numtaps, "tap"), ...levelsOf(report, job.spec)].join(" · ");
}

/** The largest ripple, and the least attenuation of the stopbands or else of the notches. */
export function levelsOf({ bands: all, notches }, spec) {
  const bands = all.filter((_, index) => !spec.bands[index].mask); // its limits vary along it
  const least = (items) => extent(items.map((item) => item.attenuation_db))[0];
  const ripple = extent(bands.map((band) => band.ripple_db))[1];
  const down = [least(bands), least(notches)].find(isNumber);
  return [
    isNumber(ripple) && `${rounded(ripple, 3)} dB ripple`,
    isNumber(down) && `${inDecibels(down)} down`,
  ].filter(Boolean);
}

/** Whether one design is a small change of the other, so that a zoom suits both. */
export function areAlike(...jobs) {
  const [one, other] = jobs.map(({ result: { fs, report } }) => ({
    shape: String([
      fs,
      report.notches.length,
      report.bands.map((band) => isNumber(band.ripple_db)),
    ]),
    places: [
      ...report.bands.map((band) => band.edges),
      ...report.notches.map(({ center }) => ends(center)),
    ].flat(),
  }));
  const isNear = (place, index) => Math.abs(place - other.places[index]) <= Math.abs(place) / 4;
  return one.shape === other.shape && one.places.every(isNear);
}

function kindOf({ spec, result }) {
  if (result.stages) return `Change of rate, ${result.input_fs} to ${result.output_fs}`;
  const turned = spec.bands.find((band) => Math.abs(band.phase_deg) === 90);
  if (turned) return ends(turned.gain)[0] < ends(turned.gain)[1] ? "Differentiator" : "Hilbert";
  const letters = result.report.bands.map((band) => (isNumber(band.ripple_db) ? "p" : "s"));
  const shape = letters.join("").replace(/(.)\1+/g, "$1");
  return SHAPES[shape] ?? (shape === "p" && spec.notches?.length ? "Notch filter" : "Filter");
}

// The report's lesser figures, as headings with rows of a name and a value.

import { isNumber, rounded } from "../numbers.js";

const withUnit = (value, unit) => isNumber(value) && `${rounded(value)} ${unit}`;
const percent = (share) => isNumber(share) && `${rounded(100 * share, 3)}%`;
const inSamples = (count) => isNumber(count) && `${rounded(count, 7)} samples`;

export function detailsOf(result) {
  const { report } = result;
  const sections = [
    [result.stages ? "As one filter at the common rate" : "On a signal", signal(report)],
    ["Transitions", report.transitions && transitions(report.transitions)],
    ["Change of rate", result.stages && rateChange(result)],
    ["Integers", result.integers && integers(result.integers, report.integers ?? {})],
    ["Given taps", report.given && given(report.given)],
    ["Tuning", report.tuning && tuning(report.tuning)],
    ["A direct filter in place of masking", report.masking && masking(report.masking)],
    ["The optimisation", optimisation(report)],
  ];
  return sections.filter(([, rows]) => rows);
}

const signal = ({ dc_gain, noise_gain, overshoot, settling, gap_peak_db }) => [
  ["DC gain", isNumber(dc_gain) && rounded(dc_gain, Math.abs(dc_gain) > 0.1 ? 7 : 3)],
  ["Noise gain, in power", noise_gain],
  ["Step overshoot", percent(overshoot)],
  ["Step settles after", inSamples(settling)],
  ["Highest gain between bands", withUnit(gap_peak_db, "dB")],
];

const transitions = ({ smooth, rebound, steepness, free_numtaps, free_delay, free_error }) => [
  ["Smooth", smooth ? "yes" : "no"],
  ["Rises again by", percent(rebound)],
  ["Steepest slope", withUnit(steepness, "× a straight line's")],
  ["Taps if left free", free_numtaps],
  ["Delay if left free", inSamples(free_delay)],
  ["Peak error if left free", free_error],
];

function rateChange({ fs, numtaps, report: { single_stage: single, spurs_db } }) {
  const cost = single && `${single.estimated ? "about " : ""}${rounded(single.multiplications)}`;
  return [
    ["Multiplications in one stage", cost],
    ["Images of the worst tone", withUnit(spurs_db, "dB")],
    ["The plots show it as one filter", `${numtaps} taps at a rate of ${rounded(fs, 10)}`],
  ];
}

const integers = ({ fraction_bits, scale }, report) => [
  ["Scale", `${scale} (${fraction_bits} fraction bits)`],
  ["Accumulator", withUnit(report.growth_bits, "bits wider than the input")],
  ["Peak error unrounded", report.unrounded_error],
  ["Peak error of plain rounding", report.rounding_error],
];

const given = ({ magnitude_only, minimax_phase }) => [
  ["Judged by", magnitude_only ? "magnitude alone" : "magnitude and phase"],
  ["Compared with minimax at", minimax_phase && "minimum phase"],
];

const tuning = ({ degrees, worst_setting, setting_bound, fixed_error }) => [
  ["Degrees", degrees.join(", ")],
  ["Worst setting", worst_setting.map((value) => rounded(value, 6)).join(", ")],
  ["Bound from the hardest setting", setting_bound],
  ["Peak error without tuning", fixed_error],
];

const masking = ({ direct_numtaps, direct_multipliers, direct_delay }) => [
  ["Taps", direct_numtaps],
  ["Multipliers", direct_multipliers],
  ["Delay", inSamples(direct_delay)],
];

const optimisation = ({ method, iterations, converged, peak_error, lower_bound }) => [
  ["Method", method],
  ["Peak error", peak_error],
  ["Lower bound", lower_bound],
  ["Iterations", `${iterations}${converged ? "" : ", not converged"}`],
];

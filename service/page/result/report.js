// What the taps achieve, beside what was asked.

import { byId, fill, html, table } from "../dom.js";
import { prose, warningItems } from "../labels.js";
import { duration, frequencyUnit, inDecibels, isInHertz, isNumber, rounded } from "../numbers.js";
import { detailsOf } from "./details.js";
import { titleOf, worstOf } from "./summary.js";

export function drawReport(job) {
  const { spec, result } = job;
  const { report } = result;
  const [verdict, tone] = verdictOf(report);
  fill(byId("title"), titleOf(job));
  fill(byId("verdict"), verdict).className = `badge ${tone}`;
  fill(byId("figures"), definitions(headline(job)));
  fill(byId("warnings"), warningItems(report.warnings));
  const range = `Range, ${frequencyUnit(spec.fs)}`;
  fill(
    byId("report"),
    table(
      ["", range, "Asked", "Reached", "Delay off by", "Peak error"],
      [...rows("Band", spec.bands, report.bands), ...rows("Notch", spec.notches, report.notches)],
    ),
    report.demands?.length > 0 && table(["Hard demand", "Kept"], report.demands.map(demandRow)),
    result.stages && table(["Stage", "Up", "Down", "Taps", "Rate after it"], stageRows(result)),
    detailsOf(result).map(([heading, pairs]) => {
      const items = definitions(pairs);
      return items.length > 0 && html("div", {}, html("h3", {}, heading), html("dl", {}, items));
    }),
  );
}

function verdictOf({ meets_spec, demands }) {
  if (meets_spec === false) return ["Misses the spec", "bad"];
  if (demands?.some(({ holds }) => !holds)) return ["Misses a demand", "bad"];
  return meets_spec ? ["Meets the spec", "good"] : ["No dB limits set", "plain"];
}

function headline({ spec, result: { fs, numtaps, delay, stages, masking, integers, report } }) {
  const [ripple, stopbands, notches] = worstOf(report);
  const down = (level) => level !== null && inDecibels(level);
  const isMean = spec.phase || report.given?.magnitude_only;
  const delays = Array.isArray(spec.delay) ? spec.delay : [delay];
  const samples = `${delays.map((value) => rounded(value, 6)).join(" to ")} samples`;
  const time = isInHertz(spec.fs) && delays.map((value) => duration(value / fs)).join(" to ");
  return [
    ["Taps", stages?.map(({ taps }) => taps.length).join(" + ") ?? String(numtaps)],
    [isMean ? "Mean delay" : "Delay", ...(stages && time ? [time] : [samples, time])],
    ["Passband ripple", ripple !== null && `${rounded(ripple, 3)} dB`],
    ["Stopband attenuation", down(stopbands)],
    ["Notch depth", down(notches)],
    ["Bits", integers?.bits],
    ["Multipliers", masking?.multipliers],
    ["Multiplications a sample", report.multiplications],
    ["Taps that minimax needs", report.given?.minimax_numtaps],
  ];
}

/** From rows of a name, a value and perhaps an aside. Those without a value are left out. */
function definitions(pairs) {
  return pairs
    .filter(([, value]) => value || value === 0)
    .map(([name, value, aside]) => {
      const text = isNumber(value) && !Number.isInteger(value) ? rounded(value) : String(value);
      const small = aside && [" ", html("small", {}, aside)];
      return html("div", {}, html("dt", {}, name), html("dd", {}, text, small));
    });
}

function rows(noun, asked, reached) {
  return reached.map((item, index) => {
    const limit = level(asked[index]);
    const missed = limit && item.peak_error > 1;
    return [
      `${noun} ${index + 1}`,
      [item.edges ?? item.center].flat().join(" to "),
      limit ?? `weight ${[asked[index].weight ?? 1].flat().join(" to ")}`,
      level(item),
      isNumber(item.delay_deviation) && samples(item.delay_deviation),
      html("span", { class: missed && "bad" }, rounded(item.peak_error), missed && " (missed)"),
    ];
  });
}

const demandRow = ({ description, holds, miss }) => [
  prose(description[0].toUpperCase() + description.slice(1)),
  html("span", { class: holds ? "good" : "bad" }, holds ? "yes" : `missed by ${rounded(miss)}`),
];

function stageRows({ stages, input_fs }) {
  let rate = input_fs;
  return stages.map(({ up, down, taps }, index) => {
    rate *= up / down;
    return [index + 1, up, down, taps.length, rounded(rate, 8)].map(String);
  });
}

// Less than a millionth of a sample is rounding.
const samples = (count) => `${rounded(Number(count.toFixed(6)), 2)} samples`;

function level({ ripple_db, attenuation_db }) {
  if (isNumber(ripple_db)) return `${rounded(ripple_db, 3)} dB ripple`;
  return isNumber(attenuation_db) ? `${rounded(attenuation_db)} dB down` : null;
}

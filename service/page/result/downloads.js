// Saving the design on show.

import { bodyOf, designPath, request } from "../api.js";
import { byId, fill, html, option, save, suggestedName } from "../dom.js";
import { clearFaults } from "../faults.js";
import { prose } from "../labels.js";
import { rounded } from "../numbers.js";
import { fileStemOf } from "./summary.js";

// With `whole`, the file holds every setting of a tunable filter, not the sliders' alone.
// With `code`, it is source code, whose names can be chosen.
// With `serial`, its products can share one multiplier.
const VERILOG = { whole: true, code: true, serial: true };
const FORMATS = [
  { format: "txt", label: "One tap a line, for SoX, CamillaDSP or NumPy (.txt)" },
  { format: "csv", label: "One row, for LabVIEW, Intel FIR II or Moku (.csv)" },
  { format: "json", label: "JSON taps (.json)" },
  { format: "design", label: "The whole design, for Design.load in Python (.json)", whole: true },
  { format: "npy", label: "NumPy taps (.npy)" },
  { format: "npz", label: "The whole design, for NumPy (.npz)", whole: true },
  { format: "mat", label: "The whole design, for MATLAB or Octave (.mat)", whole: true },
  { format: "c", label: "C header, ready to run (.h)", whole: true, code: true },
  { format: "c_fixed", label: "C header, in integers alone (.h)", whole: true, code: true },
  { format: "cmsis", label: "CMSIS-DSP header (.h)", code: true },
  { format: "coe", label: "AMD FIR Compiler (.coe)" },
  { format: "verilog", label: "Verilog module (.v)", ...VERILOG },
  { format: "verilog_testbench", label: "Verilog test bench (.v)", ...VERILOG },
  { format: "vhdl", label: "VHDL (.vhd)", code: true },
  { format: "gnuradio", label: "GNU Radio taps file" },
  { format: "wav", label: "Impulse response, for convolvers (.wav)" },
  { format: "png", label: "Plot (.png)", route: "/plot" },
  { format: "svg", label: "Plot (.svg)", route: "/plot" },
];

const chosen = () => FORMATS[byId("format").selectedIndex];

/** What was said of the last file does not hold for other choices. */
export function withdrawDownload() {
  fill(byId("downloaded"));
  clearFaults(byId("downloads"));
}

export function connectDownloads() {
  byId("downloads").oninput = withdrawDownload;
  const options = FORMATS.map(({ format, label }) => option(format, label));
  fill(byId("format"), options).oninput = () => {
    byId("bits").disabled = chosen().format === "design";
    byId("symbol").parentElement.hidden = !chosen().code;
    byId("serial").parentElement.hidden = !chosen().serial;
  };
}

export async function download({ job, at: setting, bits }) {
  withdrawDownload();
  const { format, whole, code, route = "/taps" } = chosen();
  const symbol = code ? byId("symbol").value.trim() : "";
  const serial = (chosen().serial && byId("serial").checked) || "";
  const at = whole ? [] : setting;
  const reply = await (format === "design"
    ? request(designPath(job.id))
    : request(designPath(job.id, route), { query: { format, at, bits, symbol, serial } }));
  const name = nameFor(job, suggestedName(reply), { format, at, bits });
  save(await bodyOf(reply), name);
  const tuning = at.length > 0 && `, tuned to ${at.join(" and ")}`;
  fill(byId("downloaded"), `Saved ${name}`, tuning, ". ", remarks(reply.headers));
}

/** The service names no JSON or plot, and knows an unnamed design by its id alone. */
function nameFor(job, suggested, { format, at, bits }) {
  const stem = fileStemOf(job);
  if (suggested) return suggested.replace(`design-${job.id}`, stem);
  if (format === "design") return `${stem}-design.json`;
  const parts = [stem, ...at.map((value) => `at${value}`), bits && `${bits}bit`];
  return `${parts.filter(Boolean).join("-")}.${format}`;
}

function remarks(headers) {
  const names = ["Bits", "Scale", "Peak-Error", "Meets-Spec", "Warning"];
  const [bits, scale, error, meets, warning] = names.map((name) => headers.get(`Tapsmith-${name}`));
  const scales = scale ? `a scale of ${scale}` : `scales of ${headers.get("Tapsmith-Scales")}`;
  return [
    bits && `Integers of ${bits} bits at ${scales}. `,
    error && `The peak error is ${rounded(Number(error))}. `,
    meets === "true" && html("strong", { class: "good" }, "It meets the spec. "),
    meets === "false" && html("strong", { class: "bad" }, "It misses the spec. "),
    warning && prose(warning),
  ];
}

// Cleanings and filterings as jobs for the workers, which take any length and outlive the page.

import { bodyOf, request, requestJson } from "../api.js";
import { button, byId, fill, html, save } from "../dom.js";
import { showingFaults } from "../faults.js";
import { isUnderWay, poll } from "../job.js";
import { labelOf, prose, warningItems } from "../labels.js";
import { counted, rounded } from "../numbers.js";
import { nameOf } from "./channels.js";
import { leftovers } from "./removed.js";
import { outputName } from "./saving.js";

const MB = 2 ** 20;
const MOST_PLAIN_BYTES = 64 * MB; // what the service takes while one waits, unless it is set lower
const STORED = "run-"; // in local storage, before a run's id: the name of its file
const VERBS = { clean: "cleaned", apply: "filtered" };

const panel = byId("runs");
const cards = new Map(); // by the run's id

const refused = new WeakSet(); // files that the service has called too large

export const isLong = (file) => file.size > MOST_PLAIN_BYTES || refused.has(file);

/** The service reads a long file only in a run, so its channels are typed and not ticked. */
export async function channelsOf(post, query) {
  const listing = !isLong(post.body) && requestJson("v1/channels", { ...post, query });
  const listed = await Promise.resolve(listing).catch((problem) => {
    if (problem.status !== 413) throw problem;
    refused.add(post.body);
  });
  byId("run-channels").parentElement.hidden = Boolean(listed);
  byId("as-run").disabled = !listed;
  byId("as-run").checked ||= !listed;
  return listed || { channels: [], passed_over: [] };
}

/** What was chosen for one file says nothing of the next. */
export function resetRunChoices() {
  byId("as-run").checked = false;
  byId("run-channels").value = "";
}

const runPath = ({ id }, rest = "") => `v1/runs/${id}${rest}`;

/** Cleans, or filters with `job`. Once the recording is stored, the run goes on in its own card. */
export async function startRun(post, choices, job) {
  const work = job ? { do: "apply", design: job.id } : { do: "clean" };
  const query = { ...choices, ...work, format: "same" };
  const typed = byId("run-channels").value.trim();
  if (typed) query.channel = typed.split(/\s*,\s*/);
  const run = await requestJson("v1/runs", { ...post, query });
  localStorage.setItem(STORED + run.id, post.body.name); // the service never learns the name
  show(run);
  panel.scrollIntoView({ block: "nearest" });
}

/** Those that were started in this browser, so that closing the page loses none. */
export async function listRuns() {
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(STORED));
  const runs = await Promise.all(
    keys.map((key) =>
      requestJson(runPath({ id: key.slice(STORED.length) })).catch(({ status }) => {
        if (status === 404) localStorage.removeItem(key); // it has expired
      }),
    ),
  );
  const unlisted = runs.filter((run) => run && !cards.has(run.id));
  for (const run of unlisted.sort((a, b) => a.created_at.localeCompare(b.created_at))) show(run);
}

function show(run) {
  const content = html("div", { class: "stack" });
  const card = html("li", { class: "stack" }, content, html("div", { class: "faults" }));
  cards.set(run.id, card);
  byId("runs-list").prepend(card);
  panel.hidden = false;
  showingFaults(card, async () => {
    draw(content, run);
    while (isUnderWay(run) && cards.has(run.id)) {
      const next = (await poll(runPath(run))) ?? run;
      // Drawing anew would take the button from under a half-made click.
      if (next.status !== run.status) draw(content, next);
      else content.querySelector("progress").value = next.progress.share ?? 0;
      run = next;
    }
  });
}

function draw(content, run) {
  const act = (label, action, attributes) =>
    button(label, () => showingFaults(cards.get(run.id), () => action(run)), attributes);
  const { result, error, status } = run;
  const end = isUnderWay(run) ? act("Cancel the run", cancel) : act("Delete the run", remove);
  const fetching = act(`Download the ${VERBS[run.do]} file`, download, { class: "primary" });
  fill(
    content,
    html(
      "div",
      { class: "row" },
      html("h3", {}, fileNameOf(run)),
      html("span", { role: "status" }, status),
    ),
    html("p", { class: "hint" }, inputsOf(run)),
    isUnderWay(run) && html("progress", { value: run.progress.share ?? 0, "aria-label": "Done" }),
    error && html("p", { class: "bad" }, prose(error.detail)),
    result && findingsOf(result.findings),
    html("div", { class: "wrap" }, result && fetching, end),
  );
}

const fileNameOf = ({ id }) => localStorage.getItem(STORED + id) ?? "recording";

/** A run outlives the form that it came from, so it says itself what it was asked. */
function inputsOf(run) {
  const { format, ...choices } = run.parameters;
  const given = Object.entries(choices)
    .map(([key, value]) => [labelOf(key), [value].flat().map((one) => asTyped(key, one))])
    .map(([label, texts]) => texts.length > 0 && ` · ${label}: ${texts.join(", ")}`);
  const what = run.design
    ? html("a", { href: `#${run.design}` }, "Filtering with this design")
    : "Cleaning";
  const when = new Date(run.created_at).toLocaleString();
  return [what, ` · ${rounded(run.input_bytes / MB, 3)} MB · ${when}`, given];
}

function asTyped(key, value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (key === "channel") return value === "*" ? "every signal" : value;
  const ends = String(value).split(":");
  return ends.map((end) => end || "no limit").join(" to ");
}

function findingsOf(findings) {
  const { lines, warnings, passed_over } = findings;
  const told = lines
    ?.slice(0, 6)
    .map(
      ({ frequency, before_db, after_db }) =>
        `${rounded(frequency, 5)} Hz by ${(before_db - after_db).toFixed(0)} dB`,
    );
  const more = lines?.length > told?.length ? ", and more" : "";
  return [
    html("ul", { class: "warnings" }, warningItems(warnings)),
    told?.length > 0 &&
      html("p", {}, `Took out ${counted(lines.length, "line")}: ${told.join(", ")}${more}.`),
    leftovers(findings),
    passed_over.map((one) =>
      html("p", { class: "hint" }, `Passed over ${nameOf(one)}: `, prose(one.reason)),
    ),
  ];
}

const cancel = (run) => request(runPath(run, "/cancel"), { method: "POST" });

async function remove(run) {
  if (run.result && !confirm("Delete this run, and its output in the service?")) return;
  await request(runPath(run), { method: "DELETE" });
  cards.get(run.id).remove();
  cards.delete(run.id);
  localStorage.removeItem(STORED + run.id);
  panel.hidden = !cards.size;
}

async function download(run) {
  const { suffix, findings } = run.result;
  const written = { format: "same", suffix, warnings: findings.warnings };
  const name = outputName(fileNameOf(run), VERBS[run.do], written);
  save(await bodyOf(await request(runPath(run, "/output"))), name);
}

// Errors, shown at the fields that they name.

import { Problem } from "./api.js";
import { byId, html } from "./dom.js";
import { prose } from "./labels.js";
import { Unclear } from "./typed.js";

let count = 0;
const questions = new WeakMap(); // by input, while its text is unclear

/** What `parse` makes of an input, or undefined if it is empty. Unclear text stays as it is. */
export function readInput(input, parse) {
  questions.delete(input);
  try {
    return input.value.trim() ? parse(input.value) : undefined;
  } catch (error) {
    if (!(error instanceof Unclear)) throw error;
    questions.set(input, error.message);
    return input.value;
  }
}

/** Throws the questions that are open about the inputs within `root`, or about `root` itself. */
export function checkTyped(root) {
  const errors = [root, ...root.querySelectorAll("input")]
    .filter((input) => questions.has(input) && !input.closest("[hidden]"))
    .map((input) => ({ pointer: input.dataset.pointer, detail: questions.get(input) }));
  if (errors.length) throw new Problem({ errors });
}

export function clearFaults(root) {
  for (const note of root.querySelectorAll(".fault")) note.remove();
  for (const input of root.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

/** Run `action`. If it is refused, say why within `root`, in its `.faults` if at no field. */
export async function showingFaults(root, action, { clears = true } = {}) {
  if (clears) clearFaults(root);
  try {
    await action();
  } catch (problem) {
    if (problem.name === "AbortError") return; // a later request has taken its place
    if (!(problem instanceof Problem)) throw problem;
    clearFaults(root);
    const faults = problem.errors.length ? problem.errors : [{ detail: problem.message }];
    for (const fault of faults) show(root, fault);
    const first = root.querySelector(".fault");
    // `.actions` sticks to the window: scrolling to it would only move the rest out of view.
    if (!first.closest(".actions")) first.scrollIntoView({ block: "nearest" });
    (problem.status === 401 ? byId("api-key") : root.querySelector("[aria-invalid]"))?.focus();
  }
}

/** `lead` is the page's own opening to the service's `detail`. */
function show(root, { pointer = "", lead, detail }) {
  const places = [...root.querySelectorAll("[data-pointer]")].filter((p) => !p.closest("[hidden]"));
  const isAboutAll = !pointer && root.id === "editor";
  const [inputs, group] = isAboutAll ? [blamed(places, detail)] : locate(places, pointer);
  const exact = inputs.length || group?.dataset.pointer === pointer;
  // A query's parameter is named by its message; only a spec's field needs its place told.
  const where = pointer && !exact && root.id === "editor" && [html("code", {}, pointer), " "];
  const id = `fault-${++count}`;
  // Beside the JSON, a field goes by its name in the JSON.
  const asJson = root.contains(byId("json")) && !byId("json").hidden;
  const words = [where, lead, prose(detail, { asJson })];
  const note = html("p", { class: "fault", role: "alert", id }, words);
  (group ?? root.querySelector(".faults")).append(note);
  for (const input of inputs) {
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", id);
    input.closest("details")?.setAttribute("open", "");
  }
  note.closest("details")?.setAttribute("open", "");
}

/** For a spec that no filter meets: the filled fields that the message names, and its limits. */
function blamed(places, detail) {
  const keys = [...detail.matchAll(/`"?(\w+)/g)].map(([, key]) => key);
  if (/dB limits/.test(detail)) keys.push("ripple_db", "attenuation_db");
  return places.filter(
    ({ value, dataset }) => value && keys.includes(dataset.pointer.split("/").pop()),
  );
}

/** The inputs that hold the value at `pointer` or a part of it, and the group around them. */
function locate(places, pointer) {
  const within = (inner, outer) => `${inner}/`.startsWith(`${outer}/`);
  const around = places.findLast((place) => within(pointer, place.dataset.pointer));
  if (around?.matches("input, select")) return [[around], around.closest(".group")];
  if (!around || around.dataset.pointer === pointer) return [[], around];
  return [places.filter((place) => within(place.dataset.pointer, pointer)), around];
}

// The fields that say how to read a recording, and what to take out of it.

import { byId, fill } from "../dom.js";
import { fieldsOf, folded, grid, group } from "../editor/fields.js";
import { words } from "../editor/values.js";

let reading = {};
let cleaning = {};

export const readingQuery = () => ({ ...reading });

export const keptUpTo = () => cleaning.above?.trim();

export function cleaningQuery() {
  const { remove = "", keep = "", above = "" } = cleaning;
  // A range is typed as on the form, “70 to 90”.
  const lines = remove.replace(/\s*\bto\b\s*/g, ":").split(/[\s,]+/);
  return { remove: lines, keep: (keep || above) && `${keep.trim()}:${above.trim()}` };
}

/** Starts afresh: what was typed for one file says nothing of the next. */
export function drawOptions() {
  [reading, cleaning] = [{}, {}];
  const { text, choice } = fieldsOf(reading, "");
  const readingFields = grid(
    text("fs", { codec: words, placeholder: "from the file" }),
    choice("decimal", ["point", "comma"], { unset: "detected" }),
    text("first_row", { codec: words, placeholder: "detected" }),
  );
  fill(
    byId("reading"),
    folded("Sample rate, and how to read the file", group(undefined, readingFields)),
  );
  const field = fieldsOf(cleaning, "").text;
  const cleaningFields = grid(
    field("remove", { codec: words, placeholder: "mains" }),
    field("keep", { codec: words, label: "Keep from", placeholder: "no limit" }),
    field("above", { codec: words, placeholder: "no limit" }),
  );
  fill(byId("cleaning"), group(undefined, cleaningFields));
}

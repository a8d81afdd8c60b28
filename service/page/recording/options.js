// The fields that say how to read a recording, and what to take out of it.

import { Problem } from "../api.js";
import { byId, fill } from "../dom.js";
import { fieldsOf, folded, grid, group } from "../editor/fields.js";
import { number, ranges } from "../editor/values.js";
import { isNumber } from "../numbers.js";

let reading = {};
let cleaning = {};

export const readingQuery = () => ({ ...reading });

export const keptUpTo = () => (cleaning.above === "nyquist" ? undefined : cleaning.above);

/** The service knows the two Keep fields as one, so it could not say which is at fault. */
export function checkKept(fs) {
  const [from, upTo] = [cleaning.keep, keptUpTo()];
  const errors = Object.entries({ "/keep": from, "/above": upTo })
    .filter(([, end]) => end !== undefined && !(isNumber(end) && end >= 0 && !(end > fs / 2)))
    .map(([pointer]) => ({
      pointer,
      detail: `Enter a frequency from 0 to ${fs ? fs / 2 : "half the sample rate"}, or nothing.`,
    }));
  if (errors.length) throw new Problem({ errors });
}

export function cleaningQuery() {
  const { remove = [], keep } = cleaning;
  const lines = [remove].flat().map((line) => [line].flat().join(":"));
  const band = [keep, keptUpTo()];
  return { remove: lines, keep: band.some((end) => end !== undefined) ? band.join(":") : "" };
}

/** Starts afresh: what was typed for one file says nothing of the next. */
export function drawOptions() {
  [reading, cleaning] = [{}, {}];
  const { text, choice } = fieldsOf(reading, "");
  const readingFields = grid(
    text("fs", { codec: number, placeholder: "from the file" }),
    choice("decimal", ["point", "comma"], { unset: "detected" }),
    text("first_row", { codec: number, placeholder: "detected" }),
  );
  fill(
    byId("reading"),
    folded("Sample rate, and how to read the file", group(undefined, readingFields)),
  );
  const field = fieldsOf(cleaning, "").text;
  const cleaningFields = grid(
    field("remove", { codec: ranges, placeholder: "mains" }),
    field("keep", { codec: number, label: "Keep from", placeholder: "no limit" }),
    field("above", { codec: number, placeholder: "no limit" }),
  );
  fill(byId("cleaning"), group(undefined, cleaningFields));
}

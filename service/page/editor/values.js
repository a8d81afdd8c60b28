// Between the text in a field and the value in a spec. `parse` throws `Unclear` if it has to ask.

import { rounded } from "../numbers.js";
import { readList, readNumber, readRange, SHARE } from "../typed.js";

const plain = (value) => (typeof value === "string" ? value : JSON.stringify(value));

/** A number, a word, `none` for null, or a pair written `24 to 36`. */
export const scalar = {
  parse(text, quantity) {
    const value = readRange(text, quantity);
    return value === "none" ? null : value;
  },
  format(value, quantity) {
    if (Array.isArray(value) && value.length === 2) return value.map(plain).join(" to ");
    if (quantity === SHARE && Number.isFinite(value)) return `${rounded(100 * value, 14)}%`;
    return value === null ? "none" : plain(value);
  },
};

export const number = { parse: readNumber, format: plain };

/** Numbers as they are pasted from other programs, with or without brackets. */
export const list = {
  parse: readList,
  format: (value) => [value].flat().map(plain).join(", "),
};

export const ranges = { parse: (text, quantity) => readList(text, quantity, readRange) };

/** Exact points: `0, 50:2` is the frequency 0, and 50 with two derivatives. */
export const points = {
  parse: (text, quantity) => readList(text, quantity, parsePoint),
  format: (value) => [value].flat().map(formatPoint).join(", "),
};

function parsePoint(item, quantity) {
  const [, frequency, derivatives] = item.match(/^(.+):(\d+)$/) ?? [];
  if (!frequency) return readNumber(item, quantity);
  return { frequency: readNumber(frequency, quantity), derivatives: Number(derivatives) };
}

const formatPoint = (item) =>
  isObject(item) ? `${item.frequency}:${item.derivatives ?? 0}` : plain(item);

export const json = {
  parse(text) {
    try {
      return JSON.parse(text);
    } catch {
      return text;
    }
  },
  format: plain,
};

/** Labels, as `rig=B, sensor=7`, or as JSON where their own text has a comma. */
export const pairs = {
  parse(text) {
    if (text.trim().startsWith("{")) return json.parse(text);
    const found = text.split(",").map((pair) => pair.match(/^\s*([^=]+?)\s*=\s*(.*?)\s*$/));
    return found.every(Boolean) ? Object.fromEntries(found.map((pair) => pair.slice(1))) : text;
  },
  format(value) {
    const items = Object.entries(isObject(value) ? value : {}).map((pair) => pair.join("="));
    return isObject(value) && !/[,{]/.test(items.join("")) ? items.join(", ") : plain(value);
  },
};

export const words = { parse: (text) => text, format: plain };

/** With its ending, the name would make a download pass for the file that it came from. */
export const specNameFrom = (fileName) => fileName.replace(/(?<=.)\.[a-z]\w*$/i, "").slice(0, 100);

export const isObject = (value) => value?.constructor === Object;

/** JSON with each band and each notch on a line of its own. */
export function specText(spec) {
  const lines = Object.entries(spec).map(([key, value]) => {
    const rows = Array.isArray(value) && value.some(isObject);
    const text = rows ? `[\n    ${value.map(oneLine).join(",\n    ")}\n  ]` : oneLine(value);
    return `  ${JSON.stringify(key)}: ${text}`;
  });
  return `{\n${lines.join(",\n")}\n}`;
}

// Line ends inside strings are escaped, so only those of the layout match.
const oneLine = (value) =>
  JSON.stringify(value, null, 1).replace(/,\n */g, ", ").replace(/\n */g, "");

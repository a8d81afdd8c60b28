// The one reader of typed numbers, ranges and lists. It takes units, percent and a decimal comma
// where the meaning is plain, and asks where it is not.

/** Text with no meaning, or with two. The message is a question to whoever typed it. */
export class Unclear extends Error {}

// `units` gives each unit's power of ten. From `doubtful` on, a number needs its unit.
const HERTZ = { hz: 0, k: 3, khz: 3, mHz: -3, MHz: 6, ghz: 9, "s/s": 0, "ks/s": 3, "MS/s": 6 };
export const FREQUENCY = { units: HERTZ, takes: "a frequency, such as 50 or 1.5 kHz" };
const PLAIN = { units: {}, takes: "a plain number" };
export const SHARE = { units: { "%": -2 }, takes: "a share, such as 1%", doubtful: 0.5 };
const GAIN = { units: { "%": -2 }, takes: "a factor, such as 1 or 50%. Gain dB takes decibels" };
const DECIBELS = { units: { db: 0 }, takes: "a number of dB" };
const DEGREES = { units: { "°": 0, deg: 0, degrees: 0 }, takes: "a number of degrees" };
const SAMPLES = { units: { sample: 0, samples: 0 }, takes: "a number of samples" };
const COUNT = { units: { taps: 0, bit: 0, bits: 0 }, takes: "a whole number", isWhole: true };

const QUANTITIES = [
  [/^(fs|output_fs|center|width|transition|exact|remove|keep|above|\w+_edge)$/, FREQUENCY],
  [/^(numtaps|bits|fraction_bits|harmonics|degree|mth_band|first_row|orders)$/, COUNT],
  [/^(overshoot|within)$/, SHARE],
  [/^(delay|settling)$/, SAMPLES],
  [/^gain$/, GAIN],
  [/_db$/, DECIBELS],
  [/_deg$/, DEGREES],
];

/** What the field `key` of a spec or a query holds. */
export const quantityOf = (key) => QUANTITIES.find(([keys]) => keys.test(key))?.[1] ?? PLAIN;

const NUMBER = /^([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d+))?\s*(\D*)$/i;
const THOUSANDS = /^[+-]?[1-9]\d{0,2},\d{3}(?![\d.,e])/i;
const GROUPED = /^[+-]?[1-9]\d{0,2}([ ,'])\d{3}(\1\d{3})*(?!\d)/;
// A minus that clings to the second number alone is its sign.
const TO = /\s+to\s+|\s*(?:\.\.+|…|–|—)\s*|\s+-\s+|(?<=[\dz%k])(?:-|to)(?=[\d.-])/gi;

const tidy = (text) => text.replaceAll("−", "-").replace(/\s+/g, " ").trim();

function ask(question) {
  throw new Unclear(question);
}

/** A number, or a word such as `nyquist`, which only the service can judge. */
export function readNumber(typed, quantity) {
  const text = tidy(typed);
  if (/^-?[a-z]+$/i.test(text)) return text.toLowerCase();
  if (quantity === FREQUENCY && /^fs ?\/ ?2$/i.test(text)) return "nyquist";
  const [, digits, exponent = 0, unit] = withPoint(text).match(NUMBER) ?? [];
  const power = unit ? powerOf(unit, quantity) : 0;
  // Moving the point keeps 0.07 exact, where 7 * 0.01 is not.
  const value = Number(`${digits}e${Number(exponent) + power}`);
  if (!Number.isFinite(value)) ask(`“${text}” cannot be read. This takes ${quantity.takes}.`);
  if (!unit && value >= quantity.doubtful) {
    ask(`Is “${text}” ${value}% or ${100 * value}%? Type it with its percent sign.`);
  }
  return value;
}

const powerOf = (unit, { units }) =>
  [unit, unit.toLowerCase()].map((name) => units[name]).find(Number.isFinite);

function withPoint(text) {
  const [doubtful] = text.match(THOUSANDS) ?? [];
  if (doubtful) {
    const [whole, part] = ["", "."].map((mark) => doubtful.replace(",", mark));
    ask(`Is “${doubtful}” ${whole} or ${part}? Type the one that you mean.`);
  }
  const isDecimal = /^[^,]*,\d+e/i.test(text) && !text.includes(".");
  const bare = isDecimal ? text : text.replace(GROUPED, (found) => found.replace(/[ ,']/g, ""));
  return bare.replace(/,(?=\d)/, ".");
}

/** As `readNumber`, or the two ends of a range such as `24 to 36` or `1-2 kHz`. */
export function readRange(typed, quantity) {
  const parts = tidy(typed).replace(TO, ":").split(":");
  if (parts.length !== 2 || !parts.every(Boolean)) return readNumber(typed, quantity);
  const [, unit] = parts[1].match(/\d\s*(\D+)$/) ?? [];
  const isShared = unit && /\d$/.test(parts[0]);
  const high = readNumber(parts[1], quantity);
  const low = readNumber(isShared ? parts[0] + unit : parts[0], quantity);
  if (isShared && powerOf(unit, quantity) > 0 && low > high) {
    ask(`Is “${parts[0]}” in ${unit} too? Give each end its unit.`);
  }
  return [low, high];
}

/** The items of a list, each read by `readItem`. Brackets around it do no harm. */
export function readList(typed, quantity, readItem = readNumber) {
  const text = tidy(typed.replace(/[[\]]|\band\b/g, " "))
    .replace(TO, "..")
    .replace(/(?<=\d) ([^\s\d,;.+-]+)/g, (all, unit) =>
      powerOf(unit, quantity) === undefined ? all : unit,
    );
  const words = text.split(/[\s;]+|(?<![\d.]),|,(?![\d.-])/).filter(Boolean);
  // Between spaces or semicolons, and with no point or other comma in sight, a comma is a point.
  const isSpaced = words.length > 1 && !/\D,|,\D|(?<!\.)\.(?!\.)/.test(text);
  const hasFraction = words.length > 1 && /(?<![\d.,])0,\d+(?![\d.,])/.test(text);
  const items = words.flatMap((word) =>
    quantity.isWhole ? word.split(",") : byCommas(word, quantity, { isSpaced, hasFraction }),
  );
  const isScaled = (item) => powerOf(item.match(/\D*$/)[0], quantity);
  const bare = items.find((item) => /^[\d.]*[1-9][\d.]*$/.test(item));
  if (bare && items.some(isScaled)) ask(`In which unit is “${bare}”? Give each number its own.`);
  const group = quantity === FREQUENCY && items.find((item) => /^0\d\d/.test(item));
  if (group) ask(`Does “${group}” belong to the number before it? Type that without a gap.`);
  return items.map((item) => readItem(item, quantity));
}

/** The items in a word of a list, whose commas either part numbers or are decimal marks. */
function byCommas(word, quantity, { isSpaced, hasFraction }) {
  const pieces = word.split(",");
  if (pieces.length === 1 || /(?<!\.)\.(?!\.)/.test(word)) return pieces;
  if (/,[^,]+,/.test(word) && !/\.\.|:/.test(word)) {
    const isRising = pieces.every((piece, i) => !i || !(Number(piece) <= Number(pieces[i - 1])));
    const isPaired =
      pieces.length % 2 === 0 && pieces.every((piece, i) => i % 2 || /^-?0$/.test(piece));
    if (quantity === FREQUENCY ? isRising : !isPaired) return pieces;
    ask(`Which commas in “${word.slice(0, 40)}” are decimal marks? Type points for those.`);
  }
  if (/,\d+,/.test(word))
    ask(`Which commas in “${word}” are decimal marks? Type points for those.`);
  const withPoints = word.replace(/(\d+),(\d+)/g, (both, whole, part) => {
    const isNoList = /^0/.test(part) ? part.length !== 3 : part.length === 1 && +part < +whole;
    const isFraction = hasFraction && (isSpaced || whole === "0");
    if ((isNoList && quantity === FREQUENCY) || isFraction || (isSpaced && !THOUSANDS.test(both)))
      return `${whole}.${part}`;
    return ask(`Is “${both}” one number or two? Type “${whole}.${part}” or “${whole}, ${part}”.`);
  });
  return withPoints.split(",");
}

// The service speaks to programs. These rules say the same to someone who has only the page.

const TRACK = "Tick “Let the notches follow their lines”";

const RULES = [
  // Advice for a request that the page has made correctly.
  [/, as in `\?[^`]*`/g, ""],
  [/ ?Send the file as the body: `--data-binary[^`]*`\./g, " Choose another file."],
  [/; with curl, use `--data-binary[^`]*`(, not `-d`)?/g, ""],
  [/ ?With curl, use `--data-binary[^`]*`(: `-d` joins the rows)?\.?/g, ""],
  [/ See GET \/v1\/\w+\./g, ""],
  [/Send (all of it|one whole array)/g, "Choose the whole file"],
  [/ Send more\./g, ""],
  [/ Repeat `remove` for each line\./g, ""],
  [/Give `at=track`/g, TRACK],
  [/or use `clean`/g, "or press Clean"],
  [/`same`(?= (and|keeps))/g, "“The recording's own kind”"],
  [/`table`(?= (hold|keeps))/g, "“CSV with names and times”"],
  [/`keep` is a rising band.*/g, "Keep from must be 0 or more, and lie below Keep up to."],
  [/`([\d.]+):([\d.]+)`/g, "“$1 to $2”"],
  [/received "([\d.]+):([\d.]+)"/g, "received $1 to $2"],
  [/(in step .*)Choose it too, or leave out `keep_others`/g, "$1The recording's own kind keeps it"],
  [/Choose it too, or leave out `keep_others`/g, "Tick it too, or do without it"],
  [/This format holds the chosen channels only, unless you ask for `keep_others`\./g, ""],
  [/ Check the order of the arguments\./g, ""],
  [/^"(.*)" is no word length of `?\w+`?\./g, "“$1” will not do as a word length."],
  [/`\/upstream(\/\d+)?\/table`/g, "The sensor's table"],
  // The form counts bands and notches from 1.
  [
    /(?<=\d in (?:band|notch) |, and band |^Band (?=\d+ may not))\d+/g,
    (index) => Number(index) + 1,
  ],
  // The words of a schema.
  [
    /^Input should be a valid dictionary(.*) Write its fields by name.*/g,
    "This takes pairs such as “rig=B”$1",
  ],
  [/^Input should [^;]*; received null\..*/g, "This is empty. Enter a number."],
  [/^`(\w+)` is required\. Add it\./g, "`$1` is empty. Fill it in."],
  [
    /^Input should be '(nyquist|odd|min)'[^;]*;(.*) Choose one.*/g,
    "This takes a number or “$1”;$2",
  ],
  [
    /^String should match pattern '\^\[A-Za-z].*/g,
    "`symbol` starts with a letter, and has up to 40 letters, digits or “_”.",
  ],
  [/^Input should be a valid (integer|number)[^;]*/g, "This takes a $1"],
  [/takes a integer/g, "takes a whole number"],
  [/ Write a plain number, with no unit\./g, ""],
  [/^Input should/g, "This should"],
  [/; received "([-\d.]+)"/g, "; it is $1"],
  [/; received /g, "; it is "],
];

export const reworded = (message) =>
  RULES.reduce((text, [pattern, words]) => text.replace(pattern, words), message);

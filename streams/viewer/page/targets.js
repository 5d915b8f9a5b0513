// The user's own vowel targets: { label, speaker, f1, f2, spread: [of F1, of F2] }, all in Hz.

import { choices, choose } from "./choices.js";
import { Refusal, element, make } from "./dom.js";
import { isSure, median, quantile } from "./model.js";
import { clamp } from "./plot.js";

const HELD = 0.5; // seconds of a held vowel that make a target
const AROUND = 0.03; // seconds each way of the cursor
const TIGHTEST = 0.05; // of the frequency; a listener hardly hears less
const LOOSEST = 0.12;
const STEADY = 0.15; // the most that a held formant's middle half may span, as a share of it
const MOST = 60; // labels on one chart
// V and Y are vowels in SAMPA, so ARPAbet's consonants count only in a table that has its vowels.
const ARPABET_VOWEL = /^(A[AEHOWY]|E[HRY]|I[HY]|O[WY]|U[HW])\d?$/;
const ARPABET_CONSONANT = /^([BDFGKLMNPRSTVWYZ]|[CDHJSTZ]H|NG)$/;
const IPA_CONSONANT = /^[b-df-hj-np-tvwxzçðŋɕɖɟɡɣɫɬɭɱɲɳɹɻɽɾʀʁʂʃʈʋʎʐʑʒʔʝβθχ\p{Lm}\p{M}]{1,4}$/u;

export const shownTargets = () => choices.targets.filter(({ speaker }) => !speaker || speaker === choices.speaker);

export const isOn = (target, [f1, f2]) =>
  Math.hypot((f1 - target.f1) / target.spread[0], (f2 - target.f2) / target.spread[1]) <= 1;

/** From the selection; or the cursor, if time stands still; or else the vowel being held. */
export function setTarget({ history, cursor, still, selection }, name) {
  const frames = history.between(...(selection ?? (still ? [cursor - AROUND, cursor + AROUND] : [cursor - HELD, cursor])));
  const voiced = frames.filter((frame) => frame.voiced && isVowel(frame.formants));
  // A high or breathy voice may be doubtful throughout, and must still be able to practise.
  const sure = 2 * voiced.filter(isSure).length > frames.length;
  const vowels = (sure ? voiced.filter(isSure) : voiced).map((frame) => frame.formants);
  if (2 * vowels.length <= frames.length) {
    throw new Refusal(still ? "There is no clear vowel there." : "Hold a clear vowel while you set the target.");
  }
  const label = name.trim() || freeLabel();
  const target = summarise(label, "", vowels);
  if (!selection && [0, 1].some((at) => middleHalf(vowels, at) > STEADY * [target.f1, target.f2][at])) {
    throw new Refusal("The vowel was moving. Hold it steady, or select a stretch of it.");
  }
  choose("targets", [...choices.targets.filter((old) => old.speaker || old.label !== label), target]);
  return `Target ${label}: F1 ${Math.round(target.f1)} Hz, F2 ${Math.round(target.f2)} Hz${sure ? "" : ", from doubtful frames"}.`;
}

/** One target for each label and speaker in a table from `polezero measure`, in place of the last table's. */
export function loadTargets(table) {
  const points = table.names.map((name) => name.match(/^f1(_[\d.]+)?$/)).filter(Boolean).map((match) => match[1] ?? "");
  const offCentre = (point) => Math.abs(point.slice(1) - 50);
  const [point = "_50"] = points.sort((a, b) => offCentre(a) - offCentre(b));
  table.require("label", `f1${point}`, `f2${point}`);
  const consonant = table.rows.some((row) => ARPABET_VOWEL.test(row.text("label"))) ? ARPABET_CONSONANT : IPA_CONSONANT;
  const rows = table.rows.filter((row) => !consonant.test(row.text("label")));
  const speakers = new Map();
  for (const row of rows) {
    const vowel = [row.number(`f1${point}`), row.number(`f2${point}`)];
    if (!row.text("label") || !isVowel(vowel)) continue;
    const labels = entry(speakers, row.text("speaker") || "unnamed", () => new Map());
    entry(labels, row.text("label"), () => []).push(vowel);
  }
  if (!speakers.size) throw new Refusal(`${table.name} has no row with a vowel's label, F1 and F2.`);
  const commonest = (labels) => [...labels].sort(([, a], [, b]) => b.length - a.length).slice(0, MOST);
  const loaded = [...speakers].flatMap(([speaker, labels]) =>
    commonest(labels).map(([label, vowels]) => summarise(label, speaker, vowels)),
  );
  choose("speaker", loaded[0].speaker);
  choose("targets", [...choices.targets.filter(({ speaker }) => !speaker), ...loaded]);
  const cut = [...speakers.values()].some(({ size }) => size > MOST) ? `, keeping each speaker's ${MOST} commonest labels` : "";
  return `Loaded ${loaded.length} target${loaded.length > 1 ? "s" : ""} from ${table.name}${rows.length < table.rows.length ? ", without its consonants" : ""}${cut}.`;
}

export function listTargets() {
  const speakers = [...new Set(choices.targets.map(({ speaker }) => speaker).filter(Boolean))];
  element("speaker").replaceChildren(...speakers.map((name) => new Option(name, name, false, name === choices.speaker)));
  element("speaker").hidden = speakers.length < 2;
  element("drop").hidden = !choices.targets.length;
  const chip = (target) => {
    const onclick = () => choose("targets", choices.targets.filter((other) => other !== target));
    return make("button", { type: "button", ariaLabel: `Remove ${target.label}`, onclick }, `${target.label} ×`);
  };
  element("chips").replaceChildren(...shownTargets().map(chip));
}

const isVowel = ([f1, f2]) => f1 > 0 && f2 > 0;
const middleHalf = (vowels, at) => [0.75, 0.25].map((q) => quantile(vowels.map((v) => v[at]), q)).reduce((a, b) => a - b);
const entry = (map, key, fresh) => map.get(key) ?? map.set(key, fresh()).get(key);

/** Medians and quartiles, so that a few wrong values move nothing. The spread is about one SD. */
function summarise(label, speaker, vowels) {
  const [f1, f2] = [0, 1].map((at) => median(vowels.map((vowel) => vowel[at])));
  const spread = [f1, f2].map((hertz, at) => clamp(0.75 * middleHalf(vowels, at), TIGHTEST * hertz, LOOSEST * hertz));
  return { label, speaker, f1, f2, spread };
}

function freeLabel() {
  let number = 1;
  while (choices.targets.some(({ label }) => label === String(number))) number++;
  return String(number);
}

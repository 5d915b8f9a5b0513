// The F1-F2 chart, laid out as phoneticians do: front vowels left, close vowels up.

import { choices } from "./choices.js";
import { nearest } from "./history.js";
import { isSure } from "./model.js";
import { COLOUR, FAINT, clamp, scale } from "./plot.js";
import { isOn, shownTargets } from "./targets.js";

const TRAIL = 0.7; // seconds
const LEAP = 0.15; // of the chart's width; no tongue moves so far in one frame

// Mean F1 and F2 in Hz, in recordings of Hillenbrand, Getty, Clark and Wheeler (1995).
const MEANS = [
  ["i", "heed", { men: [350, 2300], women: [440, 2730], children: [450, 3030] }],
  ["ɪ", "hid", { men: [430, 2020], women: [500, 2330], children: [520, 2510] }],
  ["e", "hayed", { men: [460, 2110], women: [520, 2540], children: [550, 2670] }],
  ["ɛ", "head", { men: [580, 1810], women: [720, 2080], children: [760, 2250] }],
  ["æ", "had", { men: [600, 1900], women: [690, 2300], children: [710, 2480] }],
  ["ɑ", "hod", { men: [770, 1320], women: [950, 1510], children: [990, 1680] }],
  ["ɔ", "hawed", { men: [660, 1010], women: [810, 1170], children: [850, 1320] }],
  ["o", "hoed", { men: [490, 900], women: [570, 1040], children: [600, 1160] }],
  ["ʊ", "hood", { men: [470, 1120], women: [520, 1230], children: [580, 1550] }],
  ["u", "who'd", { men: [380, 990], women: [460, 1080], children: [500, 1450] }],
  ["ʌ", "hud", { men: [620, 1200], women: [770, 1430], children: [730, 1550] }],
  ["ɝ", "heard", { men: [460, 1360], women: [520, 1570], children: [590, 1710] }],
];
const CORNERS = ["i", "e", "æ", "ɑ", "ɔ", "o", "u"];
// The least and the most F1, then F2, on the axes.
const RANGES = {
  men: [240, 920, 650, 2700],
  women: [290, 1150, 750, 3200],
  children: [310, 1250, 820, 3600],
  nobody: [230, 1150, 600, 3300],
};

export function drawVowels(plot, scene) {
  const [left, right, top, bottom] = [64, plot.width - 20, 6, plot.height - 24];
  const targets = shownTargets();
  const usual = RANGES[choices.talkers];
  const [[f1Least, f1Most], [f2Least, f2Most]] = ["f1", "f2"].map((name, at) => [
    Math.min(usual[2 * at], ...targets.map((target) => 0.88 * target[name])),
    Math.max(usual[2 * at + 1], ...targets.map((target) => 1.12 * target[name])),
  ]);
  const x = scale(f2Most, f2Least, left, right, Math.log);
  const y = scale(f1Least, f1Most, top, bottom, Math.log);
  const place = ([f1, f2]) => [x(clamp(f2, f2Least, f2Most)), y(clamp(f1, f1Least, f1Most))];
  const oval = ([f1, f2], [d1, d2], ...look) => plot.oval(...place([f1 - d1, f2 - d2]), ...place([f1 + d1, f2 + d2]), ...look);

  [300, 400, 600, 800, 1100]
    .filter((f1) => f1 >= f1Least && f1 <= f1Most)
    .forEach((f1, index) => plot.row(y(f1), left, right, index ? f1 : `F1  ${f1}`));
  [3500, 2500, 1500, 1000, 750]
    .filter((f2) => f2 >= f2Least && f2 <= f2Most)
    .forEach((f2, index) => plot.column(x(f2), top, bottom, index ? f2 : `F2  ${f2}`));
  if (choices.talkers !== "nobody") drawMeans(plot, place, targets.length ? COLOUR.faint : COLOUR.text);

  const vowelOf = (frame) => (frame?.f0 > 0 && frame.formants[0] && frame.formants[1] ? frame.formants : null);
  const current = vowelOf(scene.frame);
  for (const target of targets) {
    const light = !current || !isOn(target, current) ? 0.09 : isSure(scene.frame) ? 0.4 : 0.22;
    oval([target.f1, target.f2], target.spread, COLOUR.target, light);
    plot.text(target.label, ...place([target.f1, target.f2]), { colour: COLOUR.target, size: 13 });
  }
  for (const [, , ...formants] of choices.reference) {
    if (formants[0] && formants[1]) plot.dot(...place(formants), 1.3, COLOUR.reference, 0.3);
  }
  const ghost = vowelOf(nearest(scene.ghosts, scene.cursor, scene.ghostHop));
  if (ghost) plot.ring(...place(ghost), 8, COLOUR.reference, 2);

  let last = null;
  for (const [frame, age] of scene.history.trail(scene.cursor, TRAIL)) {
    const point = vowelOf(frame) && place(frame.formants);
    const joined = point && last && Math.abs(point[0] - last[0]) < LEAP * (right - left);
    const alpha = 0.8 * (1 - age) * (isSure(frame) ? 1 : FAINT);
    if (point) plot.line([joined ? last : point, point], COLOUR.f1, 1 + 3 * (1 - age), alpha);
    last = point;
  }
  if (current) {
    const alpha = isSure(scene.frame) ? 1 : FAINT;
    oval(current, [0, 1].map((at) => scene.frame.uncertainties?.[at] ?? 0), COLOUR.f1, 0.25 * alpha);
    plot.dot(...place(current), 6, COLOUR.f1, alpha);
  }
}

/** A word goes on the side that has no near neighbour. */
function drawMeans(plot, place, colour) {
  const places = Object.fromEntries(MEANS.map(([vowel, , means]) => [vowel, place(means[choices.talkers])]));
  plot.area(CORNERS.map((vowel) => places[vowel]), COLOUR.reference, 0.07);
  for (const [vowel, word] of MEANS) {
    const [px, py] = places[vowel];
    const side = ["i", "e", "æ", "ʊ", "ɝ", "ʌ", "ɑ"].includes(vowel) ? -1 : 1;
    plot.text(vowel, px, py, { colour, size: 15 });
    plot.text(word, px + 9 * side, py + 1, { size: 10, align: side < 0 ? "right" : "left" });
  }
}

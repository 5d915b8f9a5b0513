// The F1-F2 chart, laid out as phoneticians do: front vowels left, close vowels up.

import { COLOUR, clamp, scale } from "./plot.js";

const TRAIL = 0.7; // seconds
const LEAP = 0.15; // of the chart's width; no tongue moves so far in one frame

// Mean F1 and F2 in Hz, in recordings of Hillenbrand, Getty, Clark and Wheeler (1995).
const MEANS = [
  ["i", "heed", { men: [350, 2300], women: [440, 2730], children: [450, 3030] }],
  ["ɪ", "hid", { men: [430, 2020], women: [500, 2330], children: [520, 2510] }],
  ["ɛ", "head", { men: [580, 1810], women: [720, 2080], children: [760, 2250] }],
  ["ɑ", "hod", { men: [770, 1320], women: [950, 1510], children: [990, 1680] }],
  ["ɔ", "hawed", { men: [660, 1010], women: [810, 1170], children: [850, 1320] }],
  ["o", "hoed", { men: [490, 900], women: [570, 1040], children: [600, 1160] }],
  ["u", "who'd", { men: [380, 990], women: [460, 1080], children: [500, 1450] }],
  ["ʌ", "hud", { men: [620, 1200], women: [770, 1430], children: [730, 1550] }],
  ["ɝ", "heard", { men: [460, 1360], women: [520, 1570], children: [590, 1710] }],
];
const CORNERS = ["i", "ɛ", "ɑ", "ɔ", "o", "u"];
const SIZE = { men: 1, women: 1.2, children: 1.3 }; // how far the axes stretch

export function drawVowels(plot, history, talkers) {
  const [left, right, top, bottom] = [64, plot.width - 20, 6, plot.height - 26];
  const [f1Least, f1Most, f2Least, f2Most] = [230, 950, 560, 2900].map((f) => f * SIZE[talkers]);
  const x = scale(f2Most, f2Least, left, right, Math.log);
  const y = scale(f1Least, f1Most, top, bottom, Math.log);
  const place = ([f1, f2]) => [clamp(x(f2), left, right), clamp(y(f1), top, bottom)];

  [300, 400, 600, 800, 1100]
    .filter((f1) => f1 >= f1Least && f1 <= f1Most)
    .forEach((f1, index) => plot.row(y(f1), left, right, index ? f1 : `F1  ${f1}`));
  [3500, 2500, 1500, 1000, 750]
    .filter((f2) => f2 >= f2Least && f2 <= f2Most)
    .forEach((f2, index) => plot.column(x(f2), top, bottom, index ? f2 : `F2  ${f2}`));

  const places = Object.fromEntries(MEANS.map(([vowel, , means]) => [vowel, place(means[talkers])]));
  plot.area(CORNERS.map((vowel) => places[vowel]), "#6e87be", 0.1);
  for (const [vowel, word] of MEANS) {
    const [px, py] = places[vowel];
    plot.text(vowel, px, py - 2, { colour: COLOUR.text, size: 16 });
    plot.text(word, px, py + 12, { size: 10 });
  }

  let last = null;
  for (const [frame, age] of history.trail(TRAIL)) {
    const point = frame.voiced && frame.formants[0] && frame.formants[1] ? place(frame.formants) : null;
    const joined = point && last && Math.abs(point[0] - last[0]) < LEAP * (right - left);
    if (point) plot.line([joined ? last : point, point], COLOUR.f1, 1 + 3 * (1 - age), 0.8 * (1 - age));
    if (point && frame === history.frames.at(-1)) {
      plot.dot(...point, 15, COLOUR.f1, 0.2);
      plot.dot(...point, 7, COLOUR.f1);
    }
    last = point;
  }
}

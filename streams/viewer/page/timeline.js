// What the panels that run along time share: the axis, lost audio, the cursor and the selection.

import { COLOUR, scale, ticks } from "./plot.js";

const [LEFT, RIGHT] = [62, 38]; // margins in pixels
const STEPS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200, 86400];

/** The time at a pointer's place on a canvas. */
export const timeAt = (event, scene) =>
  scale(LEFT, event.target.clientWidth - RIGHT, scene.from, scene.to)(event.offsetX);

export function frameOf(plot, scene) {
  const box = { left: LEFT, right: plot.width - RIGHT, top: 6, bottom: plot.height - 24 };
  return { ...box, x: scale(scene.from, scene.to, box.left, box.right) };
}

export function drawTimes(plot, scene, { left, right, top, bottom, x }) {
  const least = ((scene.to - scene.from) * 70) / Math.max(right - left, 70);
  const step = STEPS.find((step) => step >= least) ?? 86400 * Math.ceil(least / 86400);
  for (const time of ticks(Math.max(scene.from, 0), scene.to, step)) {
    plot.column(x(time), top, bottom, clockTime(time, step < 1 ? 1 : 0));
  }
}

export function drawMarks(plot, scene, { top, bottom, left, right, x }) {
  for (const gap of scene.history.gaps) {
    const [from, to] = [Math.max(x(gap.time), left), Math.min(x(gap.time + gap.duration), right)];
    if (to > from) plot.box(from, top, to, bottom, COLOUR.bad, 0.18);
    if (to - from > 70) plot.text("lost audio", (from + to) / 2, top + 12, { colour: COLOUR.bad });
  }
  if (scene.selection) plot.box(x(scene.selection[0]), top, x(scene.selection[1]), bottom, COLOUR.text, 0.12);
  if (!scene.live) plot.line([[x(scene.cursor), top], [x(scene.cursor), bottom]], COLOUR.text, 1, 0.9);
}

/** As 1:05, 1:05.3 or 2:01:05. */
export function clockTime(time, decimals) {
  const seconds = Number(time.toFixed(decimals));
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const rest = (seconds % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

// Pitch against time, in Hz and notes, with the band that the user aims to stay within.

import { choices } from "./choices.js";
import { setText } from "./dom.js";
import { hertzOf, nearestNote, parsePitch, quantile, runs, semitones } from "./model.js";
import { COLOUR, scale, ticks } from "./plot.js";
import { drawMarks, drawTimes, frameOf } from "./timeline.js";

const ALL = [24, 72]; // C2 to C6, in semitones
const NARROWEST = 6; // semitones, at which vibrato is tens of pixels high
const MARGIN = 1;
let following = [33, 60];

/** The target as [least, most] in Hz, or null. One pitch alone stands for half a semitone each way. */
export function targetBand() {
  const given = [choices.low, choices.high].map(parsePitch).filter(Boolean);
  if (!given.length) return null;
  const [least, most] = [Math.min(...given), Math.max(...given)];
  return least < most ? [least, most] : [-0.5, 0.5].map((side) => hertzOf(semitones(least) + side));
}

export function drawPitch(plot, scene) {
  const box = frameOf(plot, scene);
  const { left, right, top, bottom, x } = box;
  const band = targetBand();
  const [lowest, highest] = rangeFor(scene, band);
  const y = scale(hertzOf(lowest), hertzOf(highest), bottom, top, Math.log);

  const step = [1, 2, 3, 4, 6].find((step) => (step * (bottom - top)) / (highest - lowest) >= 15) ?? 12;
  for (const hertz of ticks(lowest, highest, step).map(hertzOf)) {
    plot.row(y(hertz), left, right, `${Math.round(hertz)} Hz`);
    plot.text(nearestNote(hertz).name, right + 6, y(hertz), { align: "left" });
  }
  drawTimes(plot, scene, box);

  const lines = (frames, hop) =>
    runs(frames, (frame) => frame.f0, hop).map((run) => run.map((frame) => [x(frame.time), y(frame.f0)]));
  const sung = lines(scene.frames, scene.history.hop);
  plot.within(left, top, right, bottom, () => {
    if (band) plot.box(left, y(band[1]), right, y(band[0]), COLOUR.target, 0.13);
    for (const line of lines(scene.ghosts, scene.ghostHop)) plot.line(line, COLOUR.reference, 6, 0.4);
    for (const line of sung) plot.line(line, COLOUR.pitch, 2);
    if (band) {
      plot.within(left, y(band[1]), right, y(band[0]), () => {
        for (const line of sung) plot.line(line, COLOUR.target, 2.6);
      });
    }
    drawMarks(plot, scene, box);
  });

  const scored = scene.history.between(...(scene.selection ?? [scene.from, scene.to])).filter((frame) => frame.f0 > 0);
  const inside = band ? scored.filter(({ f0 }) => f0 >= band[0] && f0 <= band[1]) : [];
  setText("score", band && scored.length ? `${Math.round((100 * inside.length) / scored.length)}% on target` : "");
}

/** In semitones. It moves only when the voice leaves it, or would fit in far less. */
function rangeFor(scene, band) {
  if (choices.range === "all") return ALL;
  const aims = band?.map(semitones) ?? [];
  if (choices.range === "target" && band) return padded(aims);
  const heard = [...scene.frames, ...scene.ghosts].filter(({ f0 }) => f0 > 0).map(({ f0 }) => semitones(f0));
  // A few frames an octave out must not shrink the rest.
  const wanted = [...aims, ...(heard.length ? [quantile(heard, 0.02), quantile(heard, 0.98)] : [])];
  if (wanted.length) {
    const [low, high] = padded(wanted);
    const left = Math.min(...wanted) < following[0] + 0.2 || Math.max(...wanted) > following[1] - 0.2;
    if (left || following[1] - following[0] > 1.5 * (high - low)) following = [low, high];
  }
  return following;
}

function padded(pitches) {
  const [low, high] = [Math.min(...pitches), Math.max(...pitches)];
  const margin = Math.max(MARGIN, (NARROWEST - (high - low)) / 2);
  return [Math.round(low - margin), Math.round(high + margin)];
}

// Formants and antiformants against time, over the model's spectrogram, with the pitch below.

import { SPAN, hopOf } from "./history.js";
import { COLOUR, FORMANT_COLOURS, clamp, kilohertz, scale } from "./plot.js";

const COLUMNS = 600;
const ROWS = 160;
const RANGE = 60; // dB of shading
const TILT = 4; // dB for each kilohertz, or only F1 would show
const OCTAVES = { C2: 65.41, C3: 130.81, C4: 261.63, C5: 523.25 };

const shading = new OffscreenCanvas(COLUMNS, ROWS).getContext("2d");
const image = shading.createImageData(COLUMNS, ROWS);
for (let at = 0; at < image.data.length; at += 4) image.data.set([110, 135, 190], at);

export function drawTracks(plot, history) {
  const [left, right, top, bottom] = [52, plot.width - 16, 8, plot.height - 26];
  const split = bottom - Math.max(0.25 * (bottom - top), 60);
  const x = scale(history.now - SPAN, history.now, left, right);
  const y = scale(0, history.top, split, top);
  const pitchY = scale(55, 900, bottom, split + 12, Math.log);

  for (const k of kilohertz(history.top, (split - top) / 24)) {
    plot.row(y(1000 * k), left, right, k ? `${k} kHz` : "0");
  }
  for (const [name, hertz] of Object.entries(OCTAVES)) plot.row(pitchY(hertz), left, right, name);
  for (let second = Math.max(Math.ceil(history.now - SPAN), 0), n = 0; n <= SPAN; n++) {
    if (second + n <= history.now) plot.column(x(second + n), top, bottom, clockTime(second + n));
  }

  plot.within(left, top, right + 4, bottom, () => {
    plot.pen.drawImage(shade(history), left, top, right - left, split - top);
    for (const gap of history.gaps) {
      const [from, to] = [x(gap.time), x(gap.time + gap.duration)];
      plot.area([[from, top], [to, top], [to, bottom], [from, bottom]], COLOUR.bad, 0.18);
      if (to - from > 70) plot.text("lost audio", (from + to) / 2, top + 12, { colour: COLOUR.bad });
    }
    const place = (axis) => (run) => run.map(([time, hertz]) => [x(time), axis(hertz)]);
    FORMANT_COLOURS.forEach((colour, index) => {
      const voiced = runs(history.frames, (frame) => frame.voiced && frame.formants[index]);
      for (const run of voiced.map(place(y))) plot.line(run, colour, 2.5);
      for (const frame of history.frames) {
        if (frame.voiced || !frame.strength || !frame.formants[index]) continue;
        plot.dot(x(frame.time), y(frame.formants[index]), 1.2, colour, 0.55 * frame.strength);
      }
    });
    for (const frame of history.frames) {
      const alpha = frame.voiced ? 0.9 : 0.4 * (frame.strength ?? 0);
      for (const hertz of alpha ? frame.antiformants.filter(Boolean) : []) {
        plot.ring(x(frame.time), y(hertz), 2.4, COLOUR.zero, 1, alpha);
      }
    }
    for (const run of runs(history.frames, (frame) => frame.f0).map(place(pitchY))) {
      plot.line(run, COLOUR.pitch, 2);
    }
  });
}

/** The stretches of [time, value] with no missing frame and no leap. */
function runs(frames, valueOf) {
  const found = [];
  let last = null;
  for (const frame of frames) {
    const value = valueOf(frame);
    const point = value > 0 ? [frame.time, value] : null;
    if (point) {
      const joined = last && frame.time - last[0] < 1.5 * hopOf(frame);
      if (!joined || Math.abs(Math.log(value / last[1])) > 0.25) found.push([]);
      found.at(-1).push(point);
    }
    last = point;
  }
  return found;
}

function shade(history) {
  for (let at = 3; at < image.data.length; at += 4) image.data[at] = 0;
  const column = scale(history.now - SPAN, history.now, 0, COLUMNS);
  for (const frame of history.frames.filter((frame) => frame.levels)) {
    if (frame.shadedTo !== history.top) {
      [frame.shades, frame.shadedTo] = [shades(frame, history.top), history.top];
    }
    const from = Math.max(Math.floor(column(frame.time - hopOf(frame) / 2)), 0);
    const to = Math.min(Math.ceil(column(frame.time + hopOf(frame) / 2)), COLUMNS);
    for (let at = from; at < to; at++) {
      for (let row = 0; row < ROWS; row++) image.data[4 * (row * COLUMNS + at) + 3] = frame.shades[row];
    }
  }
  shading.putImageData(image, 0, 0);
  return shading.canvas;
}

function shades(frame, top) {
  return Uint8Array.from({ length: ROWS }, (_, row) => {
    const hertz = top * (1 - (row + 0.5) / ROWS);
    const fraction = (2 * hertz) / frame.model_rate;
    if (fraction >= 1) return 0;
    const level = frame.levels[Math.round(fraction * (frame.levels.length - 1))];
    const shade = clamp(1 + (level + (TILT * Math.min(hertz, 5000)) / 1000 - frame.peak) / RANGE, 0, 1);
    return 170 * shade ** 2 * Math.min(12 * (1 - fraction), 1);
  });
}

const clockTime = (seconds) => `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;

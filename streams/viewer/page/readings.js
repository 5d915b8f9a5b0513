// The numbers in the header.

import { nearestNote } from "./model.js";

const SMOOTHING = 0.15; // seconds; the raw numbers change too fast to read
const IN_TUNE = 10; // cents

const element = (id) => document.getElementById(id);

export function showReadings(history) {
  const frames = history.trail(SMOOTHING).map(([frame]) => frame);
  const audible = frames.filter((frame) => frame.voiced || frame.strength > 0);
  const show = (id, valueOf) => {
    const values = audible.map(valueOf).filter((value) => value > 0).sort((a, b) => a - b);
    const median = 2 * values.length > frames.length ? values[values.length >> 1] : null;
    element(id).textContent = median ? `${Math.round(median)} Hz` : "–";
    return median;
  };
  for (const index of [0, 1, 2, 3]) show(`f${index + 1}`, (frame) => frame.formants[index]);
  show("z1", (frame) => frame.antiformants.find(Boolean));

  const pitch = show("f0", (frame) => frame.f0);
  const { name, cents } = pitch ? nearestNote(pitch) : { name: "", cents: 0 };
  element("note").textContent = name;
  const needle = element("needle");
  needle.hidden = !pitch;
  needle.style.left = `${50 + cents}%`;
  needle.classList.toggle("true", Math.abs(cents) < IN_TUNE);
}

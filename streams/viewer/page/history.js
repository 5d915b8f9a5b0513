// The last few seconds of a stream.

import { hasModel, levels } from "./model.js";
import { clamp } from "./plot.js";

export const SPAN = 6; // seconds on show
const MOST_FRAMES = 3000;
const BINS = 129;
const QUIETEST_PEAK = -35; // dB; the hum of a room must not pass for a soft voice
const PEAK_FALL = 2; // dB a second

export class History {
  frames = [];
  gaps = [];
  now = 0; // seconds of the stream
  top = 5000; // Hz; it only grows, so that the axes keep still
  peak = QUIETEST_PEAK;

  /** Keep a frame, adding its `levels` and its `strength`, from 0 (faint) to 1 (loud). */
  addFrame(frame) {
    if (hasModel(frame)) {
      frame.levels = levels(frame, BINS);
      const level = Math.max(...frame.levels);
      const fallen = this.peak - PEAK_FALL * Math.max(frame.time - this.now, 0);
      this.peak = Math.max(level, fallen, QUIETEST_PEAK);
      frame.peak = this.peak;
      frame.strength = clamp((level - this.peak + 45) / 20, 0, 1);
      this.top = Math.max(this.top, Math.min(1000 * Math.ceil(frame.model_rate / 2000), 24000));
    }
    this.frames.push(frame);
    this.now = frame.time;
    while (this.frames[0].time < this.now - SPAN || this.frames.length > MOST_FRAMES) {
      this.frames.shift();
    }
  }

  addGap(gap) {
    this.gaps = [...this.gaps.filter((old) => old.time + old.duration > this.now - SPAN), gap];
  }

  /** The frames of the last so many seconds that have a model, each with its age from 0 to 1. */
  trail(seconds) {
    return this.frames
      .filter((frame) => frame.levels && frame.time > this.now - seconds)
      .map((frame) => [frame, clamp((this.now - frame.time) / seconds, 0, 1)]);
  }

  /** A copy that later frames leave alone. */
  snapshot() {
    return Object.assign(new History(), this, { frames: [...this.frames] });
  }
}

export const hopOf = (frame) => (frame.settings?.hop > 0 ? frame.settings.hop : 0.01);

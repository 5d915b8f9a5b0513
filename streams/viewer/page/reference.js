// A take to compare against. It is laid over each phrase, from the moment that the voice starts.

import { choices, choose } from "./choices.js";
import { Refusal } from "./dom.js";
import { isSure, median } from "./model.js";

const LONGEST = 60; // seconds
const PAUSE = 0.5; // seconds without voice that end a phrase, unless the take has longer ones
const BLIP = 3; // a phrase starts with so many voiced frames in a row
const STATUSES = ["ok", "doubtful", "overflow", "silent", "invalid"];
const NONE = { ghosts: [], ghostHop: 0.01 };

/** Keep the voiced frames, as rows of [seconds from the start, f0, F1, F2, F3, F4]. */
export function keepReference(frames) {
  const hop = spacing(frames.map((frame) => frame.time));
  const [start] = onsets(frames, Infinity, hop);
  if (start === undefined) throw new Refusal("There is no voice in that stretch to keep as the reference.");
  const voiced = frames.filter(({ time, f0 }) => f0 > 0 && time >= start);
  const round = (value, decimals) => (value > 0 ? Number(value.toFixed(decimals)) : 0);
  const rows = voiced
    .filter(({ time }) => time <= start + LONGEST)
    .map((frame) => [
      round(frame.time - start, 5),
      round(frame.f0, 2),
      ...(isSure(frame) ? frame.formants.slice(0, 4).map((hertz) => round(hertz, 0)) : []),
    ]);
  choose("reference", rows);
  return `The reference is ${rows.length < voiced.length ? "the first " : ""}${rows.at(-1)[0].toFixed(1)} s of that take.`;
}

/** The frames of a table that `polezero track` or this page saved. */
export function framesOf(table) {
  table.require("time", "f0");
  const frames = table.rows.map((row) => ({
    time: row.number("time"),
    f0: row.number("f0"),
    formants: ["f1", "f2", "f3", "f4"].map((name) => row.number(name)),
    status: row.word("status", STATUSES) || "ok",
  }));
  return frames.filter(({ time }) => time >= 0).sort((a, b) => a.time - b.time);
}

/** The reference as frames at the times on show. In a live pause it waits, just ahead. */
export function ghostsOf({ history, from, to, live }) {
  const rows = choices.reference;
  if (!rows.length || history.system) return NONE;
  const times = rows.map(([time]) => time);
  const pause = times.reduce((most, time, at) => Math.max(most, time - (times[at - 1] ?? 0) + 0.25), PAUSE);
  const starts = onsets(history.frames, pause, history.hop);
  const lastHeard = history.frames.findLast(({ f0 }) => f0 > 0)?.time ?? -Infinity;
  if (live && history.now - lastHeard >= pause) starts.push(history.now);
  const ghosts = starts.flatMap((start, index) => {
    const end = Math.min(starts[index + 1] ?? Infinity, to + pause);
    if (start + times.at(-1) < from || start > to) return [];
    return rows
      .filter(([time]) => start + time > from - pause && start + time < end)
      .map(([time, f0, ...formants]) => ({ time: start + time, f0, formants }));
  });
  return { ghosts, ghostHop: spacing(times) };
}

function onsets(frames, pause, hop) {
  const found = [];
  let [lastHeard, inRow] = [null, 0];
  frames.forEach(({ time, f0 }, at) => {
    inRow = f0 > 0 ? inRow + 1 : 0;
    if (inRow < BLIP) return;
    const start = frames[at + 1 - BLIP].time;
    if (lastHeard === null || start - lastHeard > pause + hop) found.push(start);
    lastHeard = time;
  });
  return found;
}

const spacing = (times) => median(times.slice(1, 200).map((time, at) => time - times[at])) || 0.01;

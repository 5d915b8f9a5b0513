// A file that the server has tracked: the parts of it that are on show, and its sound.

import { notify } from "./dom.js";
import { History } from "./history.js";

const RETRY = 2000; // ms

export class Recording {
  history = new History();
  #parts = new Map(); // by number: its messages, or null while they are on their way
  #onChange;

  /** `about` has the `name`, the `duration` and the seconds in a `part`, and says if `playable`.
   * Its `layout` is that of a CSV. */
  constructor(about, onChange) {
    Object.assign(this, about);
    this.#onChange = onChange;
    this.audio = about.playable ? new Audio(`audio.wav?${about.stream}`) : null;
    for (const name of ["play", "pause", "ended"]) this.audio?.addEventListener(name, onChange);
  }

  get playing() {
    return Boolean(this.audio && !this.audio.paused);
  }

  play(time) {
    this.audio.currentTime = time;
    this.audio.play().catch((error) => error.name === "AbortError" || notify(`Cannot play: ${error.message}`));
  }

  /** Fetch what a stretch needs, and forget what is far from it. */
  cover(from, to) {
    const first = Math.max(Math.floor(from / this.part) - 1, 0);
    const last = Math.min(Math.floor(to / this.part) + 1, Math.floor(this.duration / this.part));
    for (const number of this.#parts.keys()) {
      if (number < first - 2 || number > last + 2) this.#parts.delete(number);
    }
    for (let number = first; number <= last; number++) {
      if (!this.#parts.has(number)) this.#fetch(number);
    }
  }

  /** Every frame of a stretch, on show or not. */
  async framesBetween(from, to) {
    const history = new History();
    for (let number = Math.max(Math.floor(from / this.part), 0); number * this.part <= Math.min(to, this.duration); number++) {
      for (const message of this.#parts.get(number) ?? (await messagesOf(number))) {
        if (message.type === "frame") history.add(message);
      }
    }
    return history.between(from, to);
  }

  async #fetch(number) {
    this.#parts.set(number, null);
    try {
      this.#parts.set(number, await messagesOf(number));
    } catch {
      await new Promise((resolve) => setTimeout(resolve, RETRY));
      this.#parts.delete(number);
    }
    const history = Object.assign(new History(), { top: this.history.top, layout: this.layout });
    for (const [, messages] of [...this.#parts].sort(([a], [b]) => a - b)) {
      for (const message of messages ?? []) history.add(message);
    }
    this.history = history;
    this.#onChange();
  }
}

const messagesOf = async (number) => (await fetch(`parts/${number}`)).json();

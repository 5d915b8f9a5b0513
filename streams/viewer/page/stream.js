// Follows the server's events, and knows how the connection stands.

import { History } from "./history.js";
import { Recording } from "./recording.js";

const RETRY = 500; // ms
const SILENCE = 5000; // ms with no event; the server sends one each second
const STALE = 1500; // ms with no message, after which a stream is no longer live
const MUTE = 2; // seconds of silent frames that earn a warning

export class Stream {
  history = new History();
  recording = null; // if the server shows a file
  endpoint = "";
  #link = "offline"; // or the server's own state: waiting, connected or refused
  #last = null; // message
  #lastAt = -Infinity;
  #missed = 0;
  #source;
  #watchdog;
  #onMessage;

  constructor(onMessage) {
    this.#onMessage = onMessage;
    this.#connect();
  }

  /** [state, its name for the user, detail] */
  status() {
    const missed = this.#missed ? `missed ${this.#missed} · ` : "";
    if (this.#link === "offline") return ["offline", "Reconnecting", "the viewer is not running"];
    if (this.recording) return ["file", "File", this.recording.name];
    if (this.#link === "refused") return ["refused", "Refused", "check the keys at both ends"];
    if (this.#last?.type === "end") {
      const { error } = this.#last;
      return error ? ["failed", "Ended early", error] : ["ended", "Ended", missed + this.endpoint];
    }
    if (performance.now() - this.#lastAt < STALE + 2000 * this.history.hop) {
      const silent = this.history.silence >= MUTE && this.history.frames[0].sample_rate >= 4000;
      return [...(silent ? ["silent", "Silent"] : ["live", "Live"]), missed + this.endpoint];
    }
    const what = this.#link === "connected" ? "Waiting for audio" : "No publisher";
    return ["waiting", what, this.endpoint];
  }

  // EventSource retries by itself, but not after an HTTP error or on a connection that hangs.
  #connect() {
    this.#source?.close();
    this.#source = new EventSource("events");
    this.#reconnectIn(SILENCE);
    this.#source.addEventListener("link", ({ data }) => {
      const { state, endpoint, recording } = JSON.parse(data);
      [this.#link, this.endpoint] = [state, endpoint];
      if (recording?.stream !== this.recording?.stream) {
        this.recording?.audio?.pause();
        this.recording = recording ? new Recording(recording, this.#onMessage) : null;
        this.#onMessage();
      }
      this.#reconnectIn(SILENCE);
    });
    this.#source.addEventListener("message", ({ data }) => {
      this.#reconnectIn(SILENCE);
      this.#take(JSON.parse(data));
    });
    this.#source.addEventListener("error", () => {
      this.#source.close();
      this.#link = "offline";
      this.#reconnectIn(RETRY);
    });
  }

  #reconnectIn(delay) {
    clearTimeout(this.#watchdog);
    this.#watchdog = setTimeout(() => {
      this.#link = "offline";
      this.#connect();
    }, delay);
  }

  #take(message) {
    if (message.type === "spectrum") { // they are numbered apart
      if (message.stream === this.#last?.stream) this.history.add(message);
      return;
    }
    // A new run, or the server's recent messages again after reconnecting.
    if (!this.#last || message.stream !== this.#last.stream || message.seq <= this.#last.seq) {
      this.history = new History();
      this.#missed = 0;
    } else {
      this.#missed += message.seq - this.#last.seq - 1;
    }
    [this.#last, this.#lastAt] = [message, performance.now()];
    this.history.add(message);
    this.history.prune();
    if (message.type === "frame") {
      // Asked for at once, so that a frozen page can still save when the server has gone.
      this.history.layout ??= fetch("layout").then((answer) => answer.json()).catch(() => null);
    }
    this.#onMessage();
  }
}

// Follows the server's events, and knows how the connection stands.

import { History } from "./history.js";

const RETRY = 500; // ms
const SILENCE = 5000; // ms with no event; the server sends one each second
const STALE = 1500; // ms with no message, after which a stream is no longer live

export class Stream {
  history = new History();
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
    if (this.#link === "refused") return ["refused", "Refused", "check the keys at both ends"];
    if (this.#last?.type === "end") {
      const { error } = this.#last;
      return error ? ["failed", "Ended early", error] : ["ended", "Ended", missed + this.endpoint];
    }
    if (performance.now() - this.#lastAt < STALE) return ["live", "Live", missed + this.endpoint];
    const what = this.#link === "connected" ? "Waiting for audio" : "No publisher";
    return ["waiting", what, this.endpoint];
  }

  // EventSource retries by itself, but not after an HTTP error or on a connection that hangs.
  #connect() {
    this.#source?.close();
    this.#source = new EventSource("events");
    this.#reconnectIn(SILENCE);
    this.#source.addEventListener("link", ({ data }) => {
      ({ state: this.#link, endpoint: this.endpoint } = JSON.parse(data));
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
    // A new run, or the server's recent messages again after reconnecting.
    if (!this.#last || message.stream !== this.#last.stream || message.seq <= this.#last.seq) {
      this.history = new History();
      this.#missed = 0;
    } else {
      this.#missed += message.seq - this.#last.seq - 1;
    }
    [this.#last, this.#lastAt] = [message, performance.now()];
    if (message.type === "frame") this.history.addFrame(message);
    if (message.type === "gap") this.history.addGap(message);
    this.#onMessage();
  }
}

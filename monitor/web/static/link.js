// Whether what the page shows is live. It is only while new answers keep coming from a protection loop that runs.

import { html, update } from "./dom.js";
import { clock, duration, moment } from "./format.js";

const STALE_AFTER_MS = 8000;

export class Link {
  #heard = null;
  #opened = { wallMs: Date.now(), steadyMs: performance.now() };
  #timeS = null;
  #alive = true;
  #failure = null;

  answered(answer, asked) {
    if (typeof answer.time_s !== "number") throw new TypeError("not the daemon's answer");
    if (answer.time_s !== this.#timeS) this.#heard = asked; // A cache on the way may repeat an old answer.
    this.#timeS = answer.time_s;
    this.#alive = answer.alive;
    this.#failure = null;
  }

  failed(error) {
    this.#failure = error;
  }

  /** By two clocks: one stands still while a phone sleeps, and the other can be set back. */
  get #ageMs() {
    const since = this.#heard ?? this.#opened;
    return Math.max(Date.now() - since.wallMs, performance.now() - since.steadyMs);
  }

  get #trouble() {
    const status = this.#failure?.status;
    if (status === 401 || status === 403) return "The daemon refuses this login. Reload the page to sign in.";
    if (this.#failure || this.#ageMs > STALE_AFTER_MS)
      return `Contact with the daemon is lost${status ? ` (HTTP ${status})` : ""}.`;
    return this.#alive ? null : "The daemon answers, but its protection loop has stopped.";
  }

  get state() {
    return this.#trouble ? "lost" : this.#heard ? "live" : "connecting";
  }

  show() {
    const state = (document.body.dataset.link = this.state);
    const label = {
      live: () => `● Live ${clock(this.#timeS)}`,
      lost: () => "✕ Not live",
      connecting: () => "Connecting",
    };
    update(document.getElementById("link"), label[state]());
    const banner = document.getElementById("lost");
    banner.hidden = state !== "lost";
    if (banner.hidden) return;
    const age =
      this.#heard && this.#alive ? ` Last heard ${moment(this.#timeS)}, ${duration(this.#ageMs / 1000)} ago.` : "";
    const detail = `The cables may be hotter than shown.${age} Trying again.`;
    update(banner, html("strong", `NOT LIVE. ${this.#trouble}`), html("span", { "aria-live": "off" }, detail));
  }
}

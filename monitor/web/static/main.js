// Shows the view that the address names, and keeps it up to date.

import { cableView } from "./cable.js";
import { NORMAL } from "./conditions.js";
import { choice, html, update } from "./dom.js";
import { Link } from "./link.js";
import { overview } from "./overview.js";
import { poll } from "./poll.js";
import { OPTIONS, prefer, preferences } from "./preferences.js";

const EVERY_MS = 1000;
const SERVICE_ALARMS = {
  "store-failure": "The daemon cannot write its store. Protection goes on, but a restart would lose state.",
  "store-corrupt": "The daemon found its store damaged. History or aging may be missing.",
  "reload-failed": "The site file was not reloaded. The daemon still runs with the old one.",
  unprotected: "The daemon is still starting, and some cables are not yet protected.",
  overload: "The daemon has more work than it can do.",
};

const link = new Link();
let about = null;
let view = null;
let polling = null;

function draw() {
  const live = link.state === "live";
  document.documentElement.dataset.size = preferences.size;
  link.show();
  view.draw(live);
  const worst = view.worst();
  const state = link.state === "lost" ? "NOT LIVE" : worst !== NORMAL && worst?.text;
  document.title = [state, view.name, about?.site, "Cablewatch"].filter(Boolean).join(" · ");
}

function hear(answer, asked) {
  link.answered(answer, asked);
  if (about && about.version !== answer.version) location.reload(); // A wall screen stays open across upgrades.
  about = answer;
  update(document.getElementById("site"), answer.site);
  update(document.getElementById("version"), `Cablewatch ${answer.version}`);
  const alarms = Object.entries(answer.service_alarms).map(([alarm, cause]) =>
    html("p.notice.caution", { "data-alarm": alarm }, html("b", `▲ ${SERVICE_ALARMS[alarm] ?? alarm}`), " ", cause),
  );
  update(document.getElementById("service-alarms"), alarms);
}

function navigate() {
  polling?.stop();
  view?.stop();
  const name = new URLSearchParams(location.hash.slice(1)).get("cable");
  view = name === null ? overview() : cableView(name);
  document.querySelector("main").replaceChildren(view.element);
  scrollTo(0, 0);
  const answered = (answer, asked) => {
    hear(answer, asked);
    const askAgain = view.take(answer);
    draw();
    if (askAgain) polling.now();
  };
  const failed = (error, asked) => {
    if (view.gone && error.answer?.time_s) {
      hear(error.answer, asked);
      view.gone();
    } else link.failed(error);
    draw();
  };
  polling = poll(...view.request, EVERY_MS, answered, failed);
  draw();
}

/** Silence brings no event, so the clock has to notice it. */
function watchTheClock() {
  if (document.body.dataset.link !== link.state) draw();
  else link.show();
}

for (const [key, { label, values }] of Object.entries(OPTIONS)) {
  const buttons = choice(label, values, preferences[key], (value) => {
    prefer(key, value);
    draw();
  });
  buttons.id = key;
  document.getElementById("preferences").append(buttons);
}
addEventListener("hashchange", navigate);
addEventListener("resize", draw);
document.addEventListener("visibilitychange", () => {
  watchTheClock();
  if (!document.hidden) polling.now();
});
setInterval(watchTheClock, 500);
navigate();

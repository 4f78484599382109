// The newest entries of the event log.

import { html, panel, update } from "./dom.js";
import * as format from "./format.js";
import { poll } from "./poll.js";

const EVERY_MS = 3000;
const DEEDS = {
  acknowledged: "Trip acknowledged",
  replaced: "Cable replaced",
  corrected: "Corrected",
  renamed: "Renamed",
  removed: "Removed",
};

function what({ alarm, active }) {
  if (alarm in DEEDS) return DEEDS[alarm];
  if (alarm === "trip-output") return active ? "Trip output on" : "Trip output released";
  return `${alarm[0].toUpperCase()}${alarm.slice(1).replaceAll("-", " ")} ${active ? "raised" : "cleared"}`;
}

function entry(event, named) {
  const at =
    event.conductor_c === null ? "" : ` at ${format.temperature(event.conductor_c)}${event.assumed ? ", assumed" : ""}`;
  return html(
    `li.${event.active ? "raised" : ""}`,
    html("time", { datetime: event.time }, format.moment(event.time_s)),
    html(
      "span",
      named && html("span.whose", event.cable ?? "The daemon", ": "),
      html("b", what(event)),
      at,
      event.conductor_c - (event.floor_c ?? Infinity) >= 1 && `, floor ${format.temperature(event.floor_c)}`,
      event.note && ` (${event.note})`,
    ),
  );
}

/** Of one cable, or with null of the whole site. */
export function eventLog(cable, limit) {
  const list = html("ol.events");
  let events = null;
  let failed = false;

  function draw() {
    const note = failed
      ? "The log cannot be reached; newer events may be missing."
      : events?.length === 0 && "None yet.";
    update(
      list,
      note && html("li.quiet", note),
      (events ?? []).map((event) => entry(event, cable === null)),
    );
  }

  function take(answer) {
    failed = answer instanceof Error;
    events = answer.events ?? events;
    draw();
  }

  const { stop } = poll("events", () => (cable === null ? { limit } : { cable, limit }), EVERY_MS, take, take);
  return { element: panel("Events", list), draw, stop };
}

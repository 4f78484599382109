// One cable at a glance: a row of the overview, and the head of the cable's own view.

import { NORMAL, hasRange, isAssumed, reasonsForDoubt } from "./conditions.js";
import { html, svg } from "./dom.js";
import * as format from "./format.js";

export const HEADINGS = ["Cable", "Conductor", "Current, A", "Time to trip", "Life used", "Data"];
const PAST_TRIP = 0.15;

export function badge({ key, sign, text, tone }, prefix = "") {
  return html(
    `span.badge.${tone}`,
    { "data-condition": key },
    html("span", { "aria-hidden": true }, sign),
    ` ${prefix}${text}`,
  );
}

function badges(conditions, live) {
  if (live) return conditions.map((condition) => badge(condition));
  const past = conditions.filter((condition) => condition !== NORMAL).map((condition) => badge(condition, "Was: "));
  return [badge({ key: "not-live", sign: "?", text: "Not live", tone: "doubt" }), past];
}

/** A bar from ambient to past the trip level, with the warning and trip levels marked. */
function gauge(cable) {
  const lowC = Math.min(cable.ambient_c ?? 20, cable.warning_c - 20);
  const place = (celsius) =>
    `${Math.max(1, Math.min(100, (100 * (celsius - lowC)) / ((cable.trip_c - lowC) * (1 + PAST_TRIP)))).toFixed(1)}%`;
  const mark = (celsius, text, anchor, dx) => [
    svg("line", { x1: place(celsius), x2: place(celsius), y1: 0, y2: "100%" }),
    svg("text", { x: place(celsius), dx, y: "95%", "text-anchor": anchor }, text),
  ];
  const bar = { y: "8%", height: "42%", rx: 2 };
  return svg(
    "svg.gauge",
    {
      role: "img",
      "aria-label": `warning at ${format.temperature(cable.warning_c)}, trip at ${format.temperature(cable.trip_c)}`,
    },
    svg("rect.track", bar, { width: "100%" }),
    cable.conductor_c !== null && svg("rect.fill", bar, { width: place(cable.conductor_c) }),
    hasRange(cable) && svg("rect.floor", bar, { width: place(cable.floor_c) }),
    mark(cable.warning_c, `warning ${format.level(cable.warning_c)}`, "end", -4),
    mark(cable.trip_c, `trip ${format.level(cable.trip_c)}`, "start", 4),
  );
}

function conductor(cable) {
  const known = cable.conductor_c !== null;
  const figure = html(
    "span.figure",
    isAssumed(cable) && "≈",
    hasRange(cable) && html("span.from", `${format.degrees(cable.floor_c)} to `),
    format.degrees(cable.conductor_c),
    known && html("span.unit", format.unit()),
  );
  const mark = !known ? "unknown" : isAssumed(cable) && "assumed";
  const why = reasonsForDoubt(cable);
  return [html("div.reading", figure, mark && html("span.mark", mark)), gauge(cable), why && html("small.why", why)];
}

function currents(cable) {
  const phases = cable.currents_a.map((value, index) => html("span", html("i", "ABC"[index]), format.amps(value)));
  const old = !cable.data_valid && cable.currents_a.some((value) => value !== null);
  const less = cable.no_trip_current_a < cable.ampacity_a - 0.5 ? `, trips over ${format.allowed(cable.no_trip_current_a)}` : "";
  const rating = cable.ampacity_a === null ? "" : `rated ${format.allowed(cable.ampacity_a)}${less}`;
  return [
    html(`div.phases.figure.${old ? "old" : ""}`, phases),
    html("small", old && html("span.mark", "last read"), old && " ", rating),
  ];
}

/** A forecast time: null means never, once the cable has a temperature. */
export function timeUntil(cable, seconds) {
  if (cable.conductor_c === null) return format.UNKNOWN;
  return seconds === null ? "never" : seconds === 0 ? "now" : format.duration(seconds);
}

function toTrip(cable) {
  const held = cable.alarms.includes("trip") || cable.trip_output;
  let note = cable.conductor_c === null ? "" : cable.data_valid ? "at this load" : "at the assumed load";
  if (held && cable.data_valid && cable.time_to_reenergise_s)
    note = `cools in ${format.duration(cable.time_to_reenergise_s)} if off`;
  return [
    html(`div.figure.${cable.time_to_trip_s === null ? "quiet" : ""}`, timeUntil(cable, cable.time_to_trip_s)),
    html("small", note),
  ];
}

function life(cable) {
  const known = cable.conductor_c !== null || cable.life_consumed > 0;
  const fast =
    cable.aging_acceleration > 1 && html("small", `aging at ${format.significant(cable.aging_acceleration, 2)}×`);
  return [html("div.figure.quiet", known ? format.percent(cable.life_consumed) : format.UNKNOWN), fast];
}

export function sourceName({ quantity, sensor }) {
  return sensor ? `Sensor ${sensor}` : quantity[0].toUpperCase() + quantity.slice(1);
}

export function sourceAge(source) {
  return source.age_s === null ? "never read" : `read ${format.duration(source.age_s)} ago`;
}

function data(cable, live) {
  if (!live) return html("div", "? Not known");
  if (cable.breaker_closed === false && cable.data_valid && cable.ambient_valid && !Math.max(...cable.currents_a))
    return html("div.good", "✓ Breaker open");
  const down = cable.sources.filter((source) => !source.up);
  if (!down.length && !cable.protected) return html("div.good", "✓ Being kept");
  if (!down.length)
    return cable.data_valid && cable.ambient_valid ? html("div.good", "✓ Good") : html("div.fault", "✕ Incomplete");
  return down.map((source) => [
    html("div.fault", source.quantity === "current" ? "✕ Source down" : `✕ ${sourceName(source)} source down`),
    html("small", sourceAge(source)),
  ]);
}

function errors(cable) {
  const lines = cable.sources
    .filter((source) => !source.up)
    .map((source) =>
      html("div", `${source.link}, ${source.source}: `, html("span.error", source.last_error ?? "nothing has come")),
    );
  return lines.length > 0 && html("div.errors", { role: "cell" }, lines);
}

export function headings() {
  return html(
    "div.row.headings",
    { role: "row" },
    HEADINGS.map((text) => html("div", { role: "columnheader" }, text)),
  );
}

export function cableRow(cable, conditions, live) {
  const name = html("a.name", { href: `#${new URLSearchParams({ cable: cable.name })}` }, cable.name);
  const cells = [
    ["who", [name, html("div.badges", badges(conditions, live))]],
    ["conductor", conductor(cable)],
    ["currents", currents(cable)],
    ["to-trip", toTrip(cable)],
    ["life", life(cable)],
    ["data", data(cable, live)],
  ];
  return html(
    `div.row.${conditions[0].tone}.${isAssumed(cable) || hasRange(cable) ? "assumed" : ""}`,
    { role: "row", "data-cable": cable.name },
    cells.map(([kind, parts], index) => html(`div.${kind}`, { role: "cell", "data-heading": HEADINGS[index] }, parts)),
    errors(cable),
  );
}

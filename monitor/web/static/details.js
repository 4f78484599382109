// The tables of a cable's own view.

import { facts, html } from "./dom.js";
import * as format from "./format.js";
import { sourceAge, sourceName, timeUntil } from "./row.js";

const { temperature } = format;
const UNITS = [
  ["^2", "²"],
  ["^3", "³"],
  ["*", "·"],
  ["ohm", "Ω"],
];

function temperatures(cable) {
  const single = cable.cores_c.length === 1;
  const allowanceK = cable.rating.hot_spot_allowance_k;
  return facts([
    ...cable.cores_c.map((celsius, index) => [
      single ? "Core" : `Core ${"ABC"[index] ?? index + 1}`,
      temperature(celsius),
    ]),
    ...cable.sections.map((section) => [`Section ${section.name}`, temperature(section.conductor_c)]),
    allowanceK > 0 && ["Hot-spot allowance, added", format.rise(allowanceK)],
    ["Floor: only the heat that has evidence", temperature(cable.floor_c)],
    ["Exponential estimate", temperature(cable.exponential_c)],
    cable.surface_c !== null && ["Surface", temperature(cable.surface_c)],
    [cable.ambient_valid ? "Ambient" : "Ambient, not being measured", temperature(cable.ambient_c)],
    ["Rated", temperature(cable.rated_c)],
  ]);
}

function outlook(cable) {
  const coil = cable.trip_coil === null ? "does not answer" : `reads ${cable.trip_coil ? "on" : "off"}`;
  return facts([
    ["Time to warning", timeUntil(cable, cable.time_to_warning_s)],
    ["Time to trip", timeUntil(cable, cable.time_to_trip_s)],
    ["May be re-energised at", temperature(cable.reenergise_c)],
    cable.time_to_reenergise_s !== 0 && ["Time to cool to that, if off", timeUntil(cable, cable.time_to_reenergise_s)],
    cable.breaker_closed !== null && ["Breaker", cable.breaker_closed ? "closed" : "open"],
    cable.trip_output !== null && ["Trip output", cable.trip_output ? "on" : "off"],
    cable.trip_output !== null && ["Trip coil", coil],
  ]);
}

function emergency(cable) {
  return facts([
    ...cable.emergency.map((each) => [`For ${format.span(each.duration_s)} from now`, format.allowed(each.current_a)]),
    ["Continuous", format.allowed(cable.ampacity_a)],
    ["Continuous, without tripping", format.allowed(cable.no_trip_current_a)],
  ]);
}

function aging(cable) {
  const known = cable.conductor_c !== null;
  const ifKnown = (text) => (known || cable.life_consumed > 0 ? text : format.UNKNOWN);
  return facts([
    ["Life used", ifKnown(`${format.significant(100 * cable.life_consumed, 3)}\u00a0%`)],
    ["Of which on assumed current", ifKnown(`${format.significant(100 * cable.life_assumed, 3)}\u00a0%`)],
    [
      "Rate of aging, against design",
      cable.aging_acceleration === null ? format.UNKNOWN : `${format.significant(cable.aging_acceleration, 2)}×`,
    ],
    ["Life left at the recent rate", known ? format.duration(cable.remaining_life_s ?? Infinity) : format.UNKNOWN],
    ["Time above rated temperature", ifKnown(format.duration(cable.above_rated_s))],
    ["Time on assumed current", ifKnown(format.duration(cable.assumed_s))],
  ]);
}

function sources(cable, live) {
  return cable.sources.map((source) => {
    const errors = Object.entries(source.errors).map(([cause, number]) => `${cause} ${number}`);
    return facts([
      [sourceName(source), html("span.address", `${source.link}, ${source.source}`)],
      ["State", live ? `${source.up ? "✓ Good" : "✕ Down"}, ${sourceAge(source)}` : "? Not known"],
      ["Errors since the start", errors.join(", ") || "none"],
      source.last_error && ["Last error", html("span.error", source.last_error)],
    ]);
  });
}

const SENSOR_FAULTS = {
  silent: "It gives no readings",
  unbelievable: "Out of range, or flagged bad",
  jump: "It has jumped",
  frozen: "It is frozen",
  "reads-air": "It reads the air: has it fallen off?",
  "no-current": "Heat with no current: check the CTs",
};

const signedRise = (kelvins) => `${kelvins < 0 ? "−" : "+"}${format.rise(Math.abs(kelvins))}`;

function sensors(cable) {
  return cable.sensors.map((sensor) => {
    const soil = sensor.soil_resistivity_k_m_per_w;
    const state = sensor.trusted ? "✓ Trusted" : "? Not counted for the trip output";
    return facts([
      [`${sensor.name}, on the ${sensor.at}${sensor.section ? ` of ${sensor.section}` : ""}`, temperature(sensor.temperature_c)],
      ["State", sensor.fault ? `✕ ${SENSOR_FAULTS[sensor.fault] ?? sensor.fault}` : state],
      sensor.difference_k !== null && ["Against the description", signedRise(sensor.difference_k)],
      ["Cooling, of the described", `${sensor.poorly_cooled ? "▲ " : ""}${Math.round(100 * sensor.cooling_share)}\u00a0%`],
      soil !== null && ["Soil resistivity", `${soil.toFixed(2)}\u00a0K·m/W`],
      ["Outside heat", signedRise(sensor.outside_heat_k)],
    ]);
  });
}

function sheetValue({ value, unit }) {
  if (value === null) return format.UNKNOWN;
  if (typeof value === "string") return value;
  if (unit === "degC") return temperature(value);
  if (unit === "K") return format.rise(value);
  return `${format.significant(value, 4)}\u00a0${UNITS.reduce((text, [plain, neat]) => text.replaceAll(plain, neat), unit)}`;
}

function sheet({ rating }) {
  const type = rating.type ? `${rating.type}: ` : "";
  const lines = rating.sheet.map((line) =>
    html("tr", html("th", { scope: "row" }, line.label), html("td", sheetValue(line)), html("td.source", line.source)),
  );
  return [
    html(
      "p",
      `${type}${format.allowed(rating.ampacity_a)} at ${temperature(rating.ambient_c)} ambient, by the ${rating.method} method.`,
    ),
    rating.warnings.map((warning) => html("p.notice.caution", `▲ ${warning}`)),
    html("table.facts", html("tbody", lines)),
  ];
}

/** By title. Each gives the nodes for a cable's document. */
export const DETAILS = {
  Limits: outlook,
  "Emergency ratings": emergency,
  Temperatures: temperatures,
  Sensors: sensors,
  Insulation: aging,
  Sources: sources,
  "Rating sheet": sheet,
};

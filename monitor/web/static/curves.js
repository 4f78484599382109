// What a cable's charts show: its history, and the forecast at the present load.

import * as format from "./format.js";

const TICKS_S = [
  10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800, 1209600,
];
const FORECAST_MINUTES = [1, 2, 5, 15, 30, 60, 120, 240, 480];
const ABOVE_TRIP_K = 8;
/** A forecast that runs away is cut off here, so that the limits stay readable. */
const MOST_ABOVE_TRIP_K = 30;

/** Long enough to show the trip, if one is coming. */
export function forecastMinutes(cable) {
  const toTripS = cable?.time_to_trip_s;
  if (toTripS === 0) return 15;
  return toTripS ? (FORECAST_MINUTES.find((minutes) => 60 * minutes > 1.5 * toTripS) ?? FORECAST_MINUTES.at(-1)) : 60;
}

function ticks(from, to, most, offsetS, text) {
  const stepS = TICKS_S.find((each) => (to - from) / each <= most) ?? TICKS_S.at(-1);
  const found = [];
  for (let at = Math.ceil((from + offsetS) / stepS) * stepS - offsetS; at <= to; at += stepS)
    found.push([at, text(at, stepS)]);
  return found;
}

function temperatureAxis(cable, valuesC, mostC = Infinity) {
  const level = (kind, name, celsius) => ({
    kind,
    value: format.inUnit(celsius),
    name: `${name} ${format.level(celsius)}`,
  });
  return {
    unit: format.unit(),
    low: format.inUnit(Math.min(cable.warning_c - 20, cable.ambient_c ?? Infinity, ...valuesC)),
    high: format.inUnit(Math.min(mostC, Math.max(cable.trip_c + ABOVE_TRIP_K, ...valuesC))),
    levels: [level("warning", "Warning", cable.warning_c), level("trip", "Trip", cable.trip_c)],
  };
}

export function forecastPlot(cable) {
  const to = cable.forecast.at(-1).in_s;
  const points = cable.forecast.map((each) => [each.in_s, format.inUnit(each.conductor_c), each.conductor_c]);
  return {
    from: 0,
    to,
    ticks: (most) => ticks(0, to, most, 0, (at) => (at ? `+${format.span(at)}` : "now")),
    ...temperatureAxis(
      cable,
      points.map((point) => point[2]),
      Math.max(cable.trip_c, cable.conductor_c) + MOST_ABOVE_TRIP_K,
    ),
    lines: [{ kind: "forecast", name: cable.data_valid ? "At this load" : "At the assumed load", points }],
    describe: ([inS, , celsius]) => `in ${format.duration(inS)}: ${format.temperature(celsius)}`,
  };
}

/** The temperature plot and the current plot, or null if nothing was recorded in that time. */
export function historyPlots(cable, history, spanS) {
  const [from, to] = [cable.time_s - spanS, cable.time_s];
  const rows = history.rows
    .map((row) => Object.fromEntries(history.columns.map((column, index) => [column, row[index]])))
    .filter((row) => row.time_s >= from && row.time_s <= to + 60);
  if (!rows.length) return null;
  const stepS = history.step_s;
  // The line breaks where the daemon did not run, since nothing is known of that time.
  const line = (kind, name, value, all = rows) => ({
    kind,
    name,
    points: all.flatMap((row, index) => {
      const point = [row.time_s, value(row), row];
      return index && Math.abs(row.time_s - all[index - 1].time_s) > 2.5 * stepS ? [null, point] : [point];
    }),
  });
  const bands = [];
  for (const { time_s: endS } of rows.filter((row) => row.assumed_s > 0)) {
    if (bands.length && endS - bands.at(-1)[1] < 1.5 * stepS) bands.at(-1)[1] = endS;
    else bands.push([endS - stepS, endS]);
  }
  const offsetS = -60 * new Date(1000 * to).getTimezoneOffset();
  const tickText = (at) => ((at + offsetS) % 86400 ? format.minute(at) : format.day(at));
  const shared = { from, to, bands, ticks: (most) => ticks(from, to, most, offsetS, tickText) };
  const describe =
    (text) =>
    ([at, , row]) =>
      `${format.day(at)} ${format.minute(at)}: ${text(row)}${row.assumed_s > 0 ? ", assumed" : ""}`;
  const untilNow =
    cable.conductor_c === null
      ? rows
      : [...rows, { time_s: to, peak_conductor_c: cable.conductor_c, assumed_s: Number(!cable.data_valid) }];
  const temperature = {
    ...shared,
    ...temperatureAxis(cable, [...untilNow.map((row) => row.peak_conductor_c), ...rows.map((row) => row.ambient_c)]),
    lines: [
      line("main", "Conductor, peak", (row) => format.inUnit(row.peak_conductor_c), untilNow),
      ...(rows.some((row) => row.conductor_c - (row.floor_c ?? Infinity) >= 1)
        ? [line("floor", "Floor", (row) => format.inUnit(row.floor_c ?? row.conductor_c))]
        : []),
      line("second", "Ambient", (row) => format.inUnit(row.ambient_c)),
    ],
    describe: describe((row) => format.temperature(row.peak_conductor_c)),
  };
  const current = {
    ...shared,
    unit: "A",
    low: 0,
    high: Math.max(cable.ampacity_a ?? 0, ...rows.map((row) => row.rms_current_a)),
    levels:
      cable.ampacity_a === null
        ? []
        : [{ kind: "rated", value: cable.ampacity_a, name: `Rated ${format.allowed(cable.ampacity_a)}` }],
    lines: [line("main", "Largest phase, RMS", (row) => row.rms_current_a)],
    describe: describe((row) => format.current(row.rms_current_a)),
  };
  return { temperature, current };
}

// What can be wrong with a cable, worst first. Each has a word and a sign, so that colour is never needed.

const alarm = (name) => (cable) => cable.alarms.includes(name);

export const CONDITIONS = [
  {
    key: "not-tripped",
    text: "Trip coil failed",
    sign: "✕",
    tone: "danger",
    holds: (cable) => cable.trip_output === true && cable.trip_coil !== true,
  },
  { key: "trip", text: "Trip", sign: "■", tone: "danger", holds: alarm("trip") },
  {
    key: "trip-soon",
    text: "Trip soon",
    sign: "◆",
    tone: "urgent",
    holds: (cable) => alarm("trip-soon")(cable) && !alarm("trip")(cable),
  },
  {
    key: "trip-output",
    text: "Trip output on",
    sign: "□",
    tone: "urgent",
    holds: (cable) => cable.trip_output === true && cable.trip_coil === true,
  },
  {
    key: "warning",
    text: "Warning",
    sign: "▲",
    tone: "caution",
    holds: (cable) => alarm("warning")(cable) && !alarm("trip")(cable),
  },
  {
    key: "coil-stuck",
    text: "Trip coil on, but not by us",
    sign: "✕",
    tone: "urgent",
    holds: (cable) => alarm("trip-circuit")(cable) && cable.trip_output === false && cable.trip_coil === true,
  },
  { key: "over-range", text: "Meter over range", sign: "▲", tone: "urgent", holds: alarm("over-range") },
  { key: "phase-loss", text: "Phase loss", sign: "▼", tone: "caution", holds: alarm("phase-loss") },
  { key: "unprotected", text: "Not yet protected", sign: "?", tone: "caution", holds: (cable) => !cable.protected },
  {
    key: "unknown",
    text: "No reading yet",
    sign: "?",
    tone: "doubt",
    holds: (cable) => cable.protected && cable.conductor_c === null,
  },
  { key: "poor-cooling", text: "Poor cooling", sign: "▲", tone: "caution", holds: alarm("poor-cooling") },
  {
    key: "data-loss",
    text: "Data loss",
    sign: "?",
    tone: "doubt",
    holds: (cable) => cable.conductor_c !== null && (alarm("data-loss")(cable) || isAssumed(cable)),
  },
  { key: "sensor-fault", text: "Sensor fault", sign: "✕", tone: "doubt", holds: alarm("sensor-fault") },
  {
    key: "coil-silent",
    text: "Trip coil not answering",
    sign: "✕",
    tone: "caution",
    holds: (cable) => cable.trip_output === false && cable.trip_coil === null,
  },
  {
    key: "in-doubt",
    text: "In doubt",
    sign: "?",
    tone: "doubt",
    holds: (cable) => cable.doubts.length > 0 && !isAssumed(cable),
  },
];
export const NORMAL = { key: "normal", text: "Normal", sign: "✓", tone: "fine" };

/** The temperature rests on a current or an ambient that is not being measured. */
export function isAssumed(cable) {
  return cable.conductor_c !== null && !(cable.data_valid && cable.ambient_valid);
}

const DOUBTS = {
  history: "its earlier load is not known",
  gap: "the current was not measured for a time",
  frozen: "the meter's reading stood still",
  "one-reading": "a high reading was not borne out",
  "slow-source": "its readings are too far apart",
  "over-range": "the meter was over its range",
  ambient: "the ambient reading is not believed",
  neighbour: "a neighbour's load is not known",
  sensor: "heat from a sensor is not confirmed",
};

/** Why the temperature is not known for certain, or "". */
export function reasonsForDoubt(cable) {
  return cable.doubts.map((doubt) => DOUBTS[doubt] ?? doubt).join("; ");
}

/** The floor is far enough below the shown temperature for both to be given. */
export function hasRange(cable) {
  return cable.doubts.length > 0 && cable.conductor_c - cable.floor_c >= 1;
}

/** Never empty. */
export function conditionsOf(cable) {
  const found = CONDITIONS.filter((condition) => condition.holds(cable));
  return found.length ? found : [NORMAL];
}

/** Each cable with its conditions: by the worst of them, then the soonest to trip, then the nearest to its trip level. */
export function worstFirst(cables) {
  const ranked = cables.map((cable) => {
    const conditions = conditionsOf(cable);
    const rank = conditions[0] === NORMAL ? CONDITIONS.length : CONDITIONS.indexOf(conditions[0]);
    const toTripS = conditions[0].key === "trip-soon" ? (cable.time_to_trip_s ?? Number.MAX_VALUE) : 0;
    // In whole degrees, or cables that are as warm as each other would keep changing places.
    const marginK = cable.conductor_c === null ? 0 : Math.round(cable.trip_c - cable.conductor_c);
    return { cable, conditions, rank, toTripS, marginK };
  });
  return ranked.sort((a, b) => a.rank - b.rank || a.toTripS - b.toTripS || a.marginK - b.marginK);
}

/** The conditions that hold anywhere, worst first, each with its number of cables. */
export function tally(ranked) {
  return [...CONDITIONS, NORMAL]
    .map((condition) => [condition, ranked.filter((each) => each.conditions.includes(condition)).length])
    .filter(([, number]) => number);
}

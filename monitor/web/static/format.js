// Numbers as people read them. A value that is not known is a dash, never a zero.

import { preferences } from "./preferences.js";

export const UNKNOWN = "—";
const SPANS = [
  ["years", 365.25 * 86400],
  ["days", 86400],
  ["h", 3600],
  ["min", 60],
];
const TIME = new Intl.DateTimeFormat(undefined, {
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  hourCycle: "h23",
});
const MINUTE = new Intl.DateTimeFormat(undefined, { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
const DAY = new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short" });

export const unit = () => `°${preferences.unit}`;
export const inUnit = (celsius) => (preferences.unit === "F" ? celsius * 1.8 + 32 : celsius);
export const significant = (value, digits) => String(Number(value.toPrecision(digits)));
export const degrees = (celsius) => (celsius === null ? UNKNOWN : inUnit(celsius).toFixed(1));
export const temperature = (celsius) => (celsius === null ? UNKNOWN : `${degrees(celsius)}\u00a0${unit()}`);
export const level = (celsius) => String(Number(degrees(celsius)));
export const rise = (kelvins) =>
  preferences.unit === "F" ? `${significant(1.8 * kelvins, 3)}\u00a0°F` : `${significant(kelvins, 3)}\u00a0K`;
export const amps = (value) => (value === null ? UNKNOWN : value.toFixed(value > 0 && value < 9.95 ? 1 : 0));
export const current = (value) => (value === null ? UNKNOWN : `${amps(value)}\u00a0A`);
export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** A limit is rounded down, so that the figure shown is a safe one. */
export const allowed = (value) =>
  current(value === null ? null : value < 10 ? Math.floor(10 * value) / 10 : Math.floor(value));

export function percent(ratio) {
  const value = 100 * ratio;
  if (value > 0 && value < 0.001) return "<\u00a00.001\u00a0%";
  return `${value >= 1000 ? value.toFixed(0) : significant(value, value < 1 ? 2 : 3)}\u00a0%`;
}

/** In the largest unit of which there are at least two, rounded down. */
export function duration(seconds) {
  const [name, size] = SPANS.find(([, each]) => seconds >= 2 * each) ?? ["s", 1];
  const number = seconds / size;
  if (seconds > 0 && seconds < 1) return "<\u00a01\u00a0s";
  if (name === "years" && number > 100) return "over 100\u00a0years";
  return `${name !== "s" && number < 10 ? Math.floor(10 * number) / 10 : Math.floor(number)}\u00a0${name}`;
}

/** A duration that someone chose, such as 1 h or 90 min. */
export function span(seconds) {
  const [name, size] = [
    ["days", 86400],
    ["h", 3600],
    ["min", 60],
  ].find(([each, length]) => seconds % length === 0 && seconds >= (each === "days" ? 2 : 1) * length) ?? ["s", 1];
  return `${seconds / size}\u00a0${name}`;
}

export const clock = (epochS) => TIME.format(1000 * epochS);
export const minute = (epochS) => MINUTE.format(1000 * epochS);
export const day = (epochS) => DAY.format(1000 * epochS);
export const moment = (epochS) => `${day(epochS)} ${clock(epochS)}`;

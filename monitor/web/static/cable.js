// One cable's own view.

import { Chart } from "./chart.js";
import { NORMAL, conditionsOf, isAssumed, reasonsForDoubt, tally, worstFirst } from "./conditions.js";
import { forecastMinutes, forecastPlot, historyPlots } from "./curves.js";
import { DETAILS } from "./details.js";
import { choice, html, panel, update } from "./dom.js";
import { drawingPanel } from "./drawing.js";
import { eventLog } from "./events.js";
import { span } from "./format.js";
import { summary } from "./overview.js";
import { poll } from "./poll.js";
import { cableRow, headings } from "./row.js";

const HISTORY_MINUTES = [120, 720, 1440, 10080, 43200];
const HISTORY_EVERY_MS = 15000;
const OTHERS_EVERY_MS = 5000;

function doubt(cable) {
  if (!cable.protected) return "The daemon is still preparing this cable. Its readings are kept, and will count.";
  if (cable.conductor_c === null) return "No current has been read yet, so this cable's temperature is not known.";
  if (!isAssumed(cable))
    return (
      cable.doubts.length > 0 &&
      `In doubt: ${reasonsForDoubt(cable)}. Alarms follow the higher temperature, and the trip output the lower.`
    );
  const missing = cable.data_valid ? "ambient" : "current";
  return `The ${missing} is not being measured. Every temperature, time and rating here rests on an assumed ${missing}.`;
}

export function cableView(name) {
  const head = html("div");
  const elsewhere = html("a.summary", { href: "#" });
  const charts = {
    temperature: new Chart("Temperature history"),
    current: new Chart("Current history", "low"),
    forecast: new Chart("Temperature forecast"),
  };
  const bodies = Object.fromEntries(Object.keys(DETAILS).map((title) => [title, html("div")]));
  const detail = (title) => panel(title, bodies[title]);
  const sensors = detail("Sensors");
  const log = eventLog(name, 20);
  const drawing = drawingPanel(name);
  let [cable, history, others, live, missing] = [null, null, [], false, false];
  let minutes = HISTORY_MINUTES[0];

  const redrawing = (take) => (answer) => {
    take(answer instanceof Error ? null : answer);
    draw();
  };
  const takeHistory = redrawing((answer) => (history = answer ?? "The history cannot be reached."));
  const takeOthers = redrawing((answer) => {
    others = tally(worstFirst((answer?.cables ?? []).filter((each) => each.name !== name))).filter(
      ([condition]) => condition !== NORMAL,
    );
  });
  const histories = poll("history", () => ({ cable: name, minutes }), HISTORY_EVERY_MS, takeHistory, takeHistory);
  const statuses = poll("status", () => ({}), OTHERS_EVERY_MS, takeOthers, takeOthers);
  const spans = choice(
    "Span of the history",
    HISTORY_MINUTES.map((each) => [each, span(60 * each)]),
    minutes,
    (chosen) => {
      [minutes, history] = [chosen, null];
      histories.now();
      draw();
    },
  );
  const body = html(
    "div.panels",
    { hidden: "" },
    html("div.wide", panel("History", spans, charts.temperature.element, charts.current.element)),
    panel("Forecast", charts.forecast.element, bodies.Limits),
    ["Emergency ratings", "Temperatures", "Insulation"].map(detail),
    sensors,
    html("div.wide", detail("Rating sheet")),
    html("div", detail("Sources"), log.element),
    drawing.element,
  );

  function draw(isLive = live) {
    live = isLive;
    body.hidden = !cable?.protected;
    update(elsewhere, live && others.length > 0 && ["Other cables:", summary(others, live)]);
    if (!cable)
      return update(head, missing && html("p.notice.doubt", `? No cable named “${name}” is being monitored.`));
    const row = html(
      "div.cables",
      { role: "table", "aria-label": name },
      headings(),
      cableRow(cable, conditionsOf(cable), live),
    );
    update(head, row, doubt(cable) && html("p.notice.doubt", `? ${doubt(cable)}`));
    if (!cable.protected) return;
    for (const [title, nodes] of Object.entries(DETAILS)) update(bodies[title], nodes(cable, live));
    sensors.hidden = !cable.sensors.length;
    if (cable.forecast.length) charts.forecast.draw(forecastPlot(cable));
    else charts.forecast.say("There is no forecast before the first reading.");
    const plots = history?.rows && historyPlots(cable, history, 60 * minutes);
    charts.current.element.hidden = !plots;
    if (plots) for (const kind of ["temperature", "current"]) charts[kind].draw(plots[kind]);
    else
      charts.temperature.say(
        history?.rows ? "Nothing was recorded in this time. A row is kept each minute." : (history ?? "Loading."),
      );
    log.draw();
    drawing.draw(cable);
  }

  return {
    element: html("div.cable", html("div.bar", html("a.back", { href: "#" }, "← All cables"), elsewhere), head, body),
    name,
    request: ["cable", () => ({ cable: name, forecast_minutes: forecastMinutes(cable) })],
    take(answer) {
      const first = !cable;
      [cable, missing] = [answer, false];
      return first && forecastMinutes(answer) !== forecastMinutes(null); // Only now is the forecast's span known.
    },
    gone: () => ([cable, missing] = [null, true]),
    worst: () => cable && conditionsOf(cable)[0],
    draw,
    stop: () => [histories, statuses, log].forEach((each) => each.stop()),
  };
}

// Every cable, worst first. Only the first rows are built, so the page is as quick with thousands as with fifty.

import { NORMAL, tally, worstFirst } from "./conditions.js";
import { html, update } from "./dom.js";
import { eventLog } from "./events.js";
import { count } from "./format.js";
import { badge, cableRow, headings } from "./row.js";

const ROWS = 50;
const SEARCH_FROM = 9;

export function summary(counts, live) {
  return live && counts.map(([condition, number]) => badge(condition, `${number.toLocaleString("en")} `));
}

export function overview() {
  const totals = html("div.summary");
  const search = html("input", {
    type: "search",
    placeholder: "Find a cable",
    "aria-label": "Find a cable",
    hidden: "",
  });
  const table = html("div.cables", { role: "table", "aria-label": "Cables, worst first" });
  const rest = html("span");
  const more = html("button", { type: "button", hidden: "" }, "Show more");
  const log = eventLog(null, 12);
  let ranked = null;
  let rows = ROWS;
  let live = false;

  function draw(isLive = live) {
    live = isLive;
    log.draw();
    if (!ranked) return;
    const wanted = search.value.trim().toLowerCase();
    const found = ranked.filter(({ cable }) => cable.name.toLowerCase().includes(wanted));
    const left = found.slice(rows);
    const troubled = left.filter(({ conditions }) => conditions[0] !== NORMAL).length;
    update(totals, html("b", count(ranked.length, "cable")), summary(tally(ranked), live));
    update(
      table,
      headings(),
      found.slice(0, rows).map(({ cable, conditions }) => cableRow(cable, conditions, live)),
    );
    update(
      rest,
      left.length > 0 &&
        `${count(left.length, "more cable")}${troubled ? `, ${troubled.toLocaleString("en")} of them not normal` : ""}. `,
      wanted && `The search hides ${count(ranked.length - found.length, "cable")}.`,
    );
    search.hidden = ranked.length < SEARCH_FROM && !wanted;
    more.hidden = !left.length;
  }

  search.addEventListener("input", () => draw());
  more.addEventListener("click", () => {
    rows += 2 * ROWS;
    draw();
  });

  return {
    element: html("div.overview", html("div.bar", totals, search), table, html("p.rest", rest, more), log.element),
    request: ["status", () => ({})],
    take(answer) {
      ranked = worstFirst(answer.cables);
    },
    worst: () => ranked?.[0]?.conditions[0],
    draw,
    stop: log.stop,
  };
}

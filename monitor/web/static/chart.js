// A line chart in SVG, drawn at the size that it has on the screen.

import { html, svg, update } from "./dom.js";

/** Round values from below `low` to above `high`. */
function roundSteps(low, high) {
  const rough = Math.max(high - low, 1) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.max(2, Math.ceil(high / step) - first + 1) }, (_, index) => (first + index) * step);
}

/** `points` holds [x, y] pairs, and null where the line breaks. A point on its own shows as a dot. */
function path(points, x, y) {
  return points
    .map((point, index) => point && `${points[index - 1] ? "L" : "M"}${x(point[0])} ${y(point[1])}h0`)
    .join("");
}

export class Chart {
  #readout = html("span.readout");
  #legend = html("span.legend");
  #picture = html("div.picture");
  #plot = null;
  #pointerX = null;

  constructor(label, kind = "") {
    this.label = label;
    this.element = html(`figure.chart.${kind}`, html("figcaption", this.#legend, this.#readout), this.#picture);
    const point = (event) => {
      this.#pointerX =
        event.type === "pointerleave" ? null : event.clientX - this.#picture.getBoundingClientRect().left;
      if (this.#plot) this.draw(this.#plot);
    };
    for (const type of ["pointerdown", "pointermove"]) this.#picture.addEventListener(type, point);
    this.#picture.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && point(event));
  }

  say(text) {
    this.#plot = null;
    update(this.#legend);
    update(this.#readout);
    update(this.#picture, html("p.quiet", text));
  }

  /**
   * `plot` has: from, to, ticks(most) giving [x, text] pairs; unit, low, high; lines [{kind, name, points}], of which the
   * first can be read with the pointer through describe(point); levels [{kind, name, value}]; bands [[from, to]].
   */
  draw(plot) {
    this.#plot = plot;
    const { clientWidth: width, clientHeight: height } = this.#picture;
    const em = parseFloat(getComputedStyle(this.#picture).fontSize);
    const [left, right, top, bottom] = [3.2 * em, width - 1.8 * em, 0.6 * em, height - 1.7 * em];
    if (!(right > left)) return;
    const steps = roundSteps(plot.low, plot.high);
    const x = (value) => Number((left + ((right - left) * (value - plot.from)) / (plot.to - plot.from)).toFixed(1));
    const y = (value) =>
      Number((bottom - ((bottom - top) * (value - steps[0])) / (steps.at(-1) - steps[0])).toFixed(1));
    const across = (kind, value) => svg(`line.${kind}`, { x1: left, x2: right, y1: y(value), y2: y(value) });
    const bands = plot.bands ?? [];
    const read = this.#nearest(plot.lines[0].points, x);
    // An inner viewport cuts off what leaves the axes.
    const inside = { x: left, y: top, width: right - left + 2, height: bottom - top + 2 };
    const picture = svg(
      "svg",
      { width, height, role: "img", "aria-label": this.label },
      steps.map((value) => [
        across("grid", value),
        svg(
          "text",
          { x: left - 0.4 * em, y: y(value) + 0.35 * em, "text-anchor": "end" },
          String(Number(value.toPrecision(6))),
        ),
      ]),
      plot
        .ticks((right - left) / (5 * em))
        .map(([value, text]) => [
          svg("line.grid", { x1: x(value), x2: x(value), y1: top, y2: bottom }),
          svg("text", { x: x(value), y: height - 0.3 * em, "text-anchor": "middle" }, text),
        ]),
      svg(
        "svg",
        inside,
        { viewBox: Object.values(inside).join(" ") },
        bands.map(([from, to]) =>
          svg("rect.band", { x: x(from), width: Math.max(2, x(to) - x(from)), y: top, height: bottom - top }),
        ),
        plot.levels.map(({ kind, value }) => across(`level.${kind}`, value)),
        plot.lines.map(({ kind, points }) => svg(`path.line.${kind}`, { d: path(points, x, y) })).reverse(),
        read && svg("circle", { cx: x(read[0]), cy: y(read[1]), r: 0.35 * em }),
      ),
    );
    update(this.#picture, picture);
    const keys = [...plot.lines, ...plot.levels].map(({ kind, name }) => html(`span.key.${kind}`, name));
    update(this.#legend, html("b", plot.unit), keys, bands.length > 0 && html("span.key.band", "Assumed current"));
    update(this.#readout, read && plot.describe(read));
  }

  #nearest(points, x) {
    if (this.#pointerX === null) return null;
    const away = (point) => Math.abs(x(point[0]) - this.#pointerX);
    return points.reduce((best, point) => (point && (!best || away(point) < away(best)) ? point : best), null);
  }
}

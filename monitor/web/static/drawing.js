// The cable and its ground to scale, as the daemon draws them.

import { html, panel } from "./dom.js";
import { address } from "./poll.js";
import { preferences } from "./preferences.js";

export function drawingPanel(name) {
  const image = html("img", { loading: "lazy", alt: "The cable's cross-section and its surroundings, to scale" });
  const element = html("div.drawing", panel("At its rating, not now", html("div", image)));
  return {
    element,
    draw({ rating }) {
      element.hidden = rating.method === "nameplate";
      // The rating is in the address so that a reload which changes the cable fetches it anew.
      const wanted = address("drawing", { cable: name, unit: preferences.unit, rated: rating.ampacity_a }).href;
      if (!element.hidden && image.src !== wanted) image.src = wanted;
    },
  };
}

// Elements are built from nodes, never from markup, so a user's text stays text.

function build(element, classes, parts) {
  if (classes.length) element.setAttribute("class", classes.join(" "));
  for (const part of parts.flat(Infinity)) {
    if (part instanceof Node || typeof part === "string") {
      if (part !== "") element.append(part);
    } else if (part) {
      for (const [name, value] of Object.entries(part)) element.setAttribute(name, value);
    }
  }
  return element;
}

/** `html("td.number", {title: "..."}, "text", node)`. A part that is false or null is left out. */
export function html(selector, ...parts) {
  const [tag, ...classes] = selector.split(".").filter(Boolean);
  return build(document.createElement(tag), classes, parts);
}

export function svg(selector, ...parts) {
  const [tag, ...classes] = selector.split(".").filter(Boolean);
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, parts);
}

/** Make `parent` hold these nodes. What has not changed stays, and with it the focus, a selection or a tap. */
export function update(parent, ...parts) {
  const wanted = [...html("div", parts).childNodes];
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) return;
    else if (node instanceof Element && old.cloneNode().isEqualNode(node.cloneNode())) update(old, ...node.childNodes);
    else old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

/** A row of buttons of which one is pressed. `options` holds [value, label] pairs. */
export function choice(label, options, chosen, onChoice) {
  const buttons = options.map(([value, text]) => {
    const button = html("button", { type: "button", "aria-pressed": value === chosen }, text);
    button.addEventListener("click", () => {
      for (const each of buttons) each.setAttribute("aria-pressed", each === button);
      onChoice(value);
    });
    return button;
  });
  return html("span.choice", { role: "group", "aria-label": label }, buttons);
}

export function panel(title, ...parts) {
  return html("section.panel", html("h2", title), parts);
}

/** A table of [label, value] pairs; a pair that is false is left out. */
export function facts(pairs) {
  const rows = pairs
    .filter(Boolean)
    .map(([label, value]) => html("tr", html("th", { scope: "row" }, label), html("td", value)));
  return html("table.facts", html("tbody", rows));
}

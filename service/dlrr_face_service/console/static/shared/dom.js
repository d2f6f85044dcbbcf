// Builds elements. Strings only ever become text nodes, so a name cannot turn into markup.

/** `h("p.note", { title: "…", onclick }, …children)`. Attributes and children that are null or false are left out. */
export function h(tagAndClasses, attributes = {}, ...children) {
  const [tag, ...classes] = tagAndClasses.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isPresent(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return element;
}

/** The policy forbids style attributes, but not properties that a script sets. */
export function styled(element, properties) {
  for (const [name, value] of Object.entries(properties)) element.style.setProperty(name, value);
  return element;
}

export function button(label, onclick, kind = "plain") {
  return h(`button.${kind}`, { type: "button", onclick }, label);
}

/** A form that is not sent twice at once. It is marked busy rather than disabled, which would drop the focus. */
export function form(classes, submit, ...children) {
  const element = h(`form.${classes}`, { onsubmit }, children);
  async function onsubmit(event) {
    event.preventDefault();
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    try {
      await submit();
    } finally {
      element.ariaBusy = null;
    }
  }
  return element;
}

export function field(label, control) {
  return h("label.field", {}, h("span", {}, label), control);
}

/** `texts` has the text for each value. */
export function select(texts, attributes = {}) {
  const options = Object.entries(texts).map(([value, text]) => h("option", { value }, text));
  return h("select", attributes, options);
}

export function tick(label, control) {
  return h("label.tick", {}, control, h("span", {}, label));
}

export function heading(title, ...actions) {
  return h("div.heading", {}, h("h1", { tabindex: -1 }, title), actions);
}

/** Isolated, so that a right-to-left name does not reorder the sentence around it. */
export function named(name) {
  return h("bdi", {}, name);
}

/** Each cell knows its column's title, for narrow layouts that drop the header. */
export function table(titles, rows) {
  const cell = (content, column) => h("td", { "data-title": titles[column] }, content);
  return h(
    "table",
    {},
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        titles.map((title) => h("th", { scope: "col" }, title)),
      ),
    ),
    h(
      "tbody",
      {},
      rows.map((row) => h("tr", {}, row.map(cell))),
    ),
  );
}

export function onPause(input, action) {
  let timer;
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(action, 200);
  });
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}

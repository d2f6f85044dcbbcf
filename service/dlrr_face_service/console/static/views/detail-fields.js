// A person's details, to fill in.

import { asText } from "../shared/api.js";
import { button, field, h } from "../shared/dom.js";

const LAST_MINUTE = "9998-12-31T23:59";

/**
 * `changes()` has only what was edited, so that a stored time keeps its seconds, and someone else's change to another
 * field stays. It throws an error whose message can be shown.
 */
export function detailFields(person = {}) {
  const text = { autocomplete: "off", dir: "auto" };
  const time = (iso) => h("input", { type: "datetime-local", value: iso && localTime(iso), max: LAST_MINUTE });
  const name = h("input", { ...text, value: person.display_name });
  const groups = h("textarea", { ...text, rows: 2, placeholder: "One on each line" }, person.groups?.join("\n"));
  const [start, end] = [time(person.valid_from), time(person.valid_until)];
  const metadata = metadataFields(person.metadata ?? {});

  const values = () => ({
    display_name: name.value.trim() || null,
    groups: groups.value.split("\n").flatMap((line) => line.trim() || []),
    valid_from: start.value ? new Date(start.value).toISOString() : null,
    valid_until: end.value ? new Date(end.value).toISOString() : null,
    metadata: metadata.value(),
  });
  const before = values();
  const edited = ([key, value]) => JSON.stringify(value) !== JSON.stringify(before[key]);

  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const element = h(
    "div.stack.tight",
    {},
    h("div.fields", {}, field("Display name", name), field("Groups", groups)),
    h("div.fields", {}, field("Valid from", start), field("Valid until", end)),
    h("p.hint", {}, `Times are in ${zone}. Before or after them, no door lets this person in.`),
    metadata.element,
  );
  return { element, changes: () => Object.fromEntries(Object.entries(values()).filter(edited)) };
}

/** As a datetime-local field spells it. */
function localTime(iso) {
  const time = new Date(iso);
  return new Date(time - 60_000 * time.getTimezoneOffset()).toISOString().slice(0, 16);
}

/** What is typed is text. A number or a list that a program stored stays one until it is edited. */
function metadataFields(metadata) {
  const rows = new Set();
  const list = h("div.stack.tight");
  const addButton = button("Add a field", () => add(["", ""]).focus(), "link");

  function add([key, stored]) {
    const name = h("input", { value: key, placeholder: "Desk", "aria-label": "Field", dir: "auto" });
    const value = h("input", { value: asText(stored), placeholder: "B2", "aria-label": "Value", dir: "auto" });
    const shown = value.value;
    const read = () => [name.value === key ? key : name.value.trim(), value.value === shown ? stored : value.value];
    const remove = () => {
      rows.delete(read);
      row.remove();
      addButton.focus();
    };
    const cross = h("button.quiet", { type: "button", "aria-label": "Remove this field", onclick: remove }, "×");
    const row = h("div.entry", {}, name, value, cross);
    value.addEventListener("input", () => (name.required = Boolean(value.value)));
    rows.add(read);
    list.append(row);
    return name;
  }

  function value() {
    const entries = [...rows].map((read) => read()).filter(([key, content]) => key || content);
    const twice = entries.find(([key], index) => entries.findIndex(([other]) => other === key) < index);
    if (twice) throw new Error(`Two fields are called “${twice[0]}”. Rename or remove one.`);
    return Object.fromEntries(entries);
  }

  Object.entries(metadata).forEach(add);
  return { element: h("div.stack.tight", {}, h("h3", {}, "Metadata"), list, h("div", {}, addButton)), value };
}

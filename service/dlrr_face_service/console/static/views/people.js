// People: everyone who is enrolled.

import { call } from "../shared/api.js";
import { button, fill, h, heading, named, onPause } from "../shared/dom.js";
import { pagedList } from "../shared/paging.js";
import { storedFace } from "../shared/pictures.js";
import { emptyState } from "../shared/states.js";
import { counted } from "../shared/words.js";
import { standing } from "./details.js";
import { enrol } from "./enrol.js";
import { showPerson } from "./person.js";

const PAGE_SIZE = 24;

export function peopleView(signal) {
  const search = h("input", { type: "search", placeholder: "Name or id", "aria-label": "Search by name or id" });
  const group = groupFilter(signal, () => list.restart());
  const enrolButton = button("Enrol a person", () => afterChange(enrol()), "primary");
  const list = pagedList({
    path: "subjects",
    limit: PAGE_SIZE,
    filters: () => ({ search: search.value.trim(), group: group.value() }),
    render: (people, current) =>
      h(
        "ul.people",
        { "aria-label": "People" },
        people.map((each) => card(each, current)),
      ),
    empty,
    signal,
  });

  function card(person, current) {
    const { subject, display_name: displayName, held_count: held } = person;
    const content = [
      storedFace(person.portrait, current),
      h("strong", {}, named(displayName ?? subject)),
      displayName && h("span.hint", {}, named(subject)),
      h("span.hint", {}, counted(person.image_count, "photo")),
      h("span.badges", {}, standing(person), held > 0 && h("span.badge.warn", {}, `${held} held`)),
    ];
    return h(
      "li",
      {},
      button(content, () => afterChange(showPerson(subject)), "person"),
    );
  }

  function empty() {
    const where = group.value() !== "" && [" in ", named(group.value())];
    if (search.value.trim())
      return emptyState("Nobody found", ["No name", where, " contains “", named(search.value), "”."]);
    if (where) return emptyState("Nobody found", ["Nobody is", where, "."]);
    const start = button("Enrol the first person", () => afterChange(enrol()), "primary");
    return emptyState("Nobody is enrolled yet", "A name and one photo are enough to start.", start);
  }

  async function afterChange(changed) {
    if (!(await changed)) return;
    await group.reload();
    await list.reload();
    // The button that opened the dialog may have gone with the old list.
    if (document.activeElement === document.body) enrolButton.focus();
  }

  onPause(search, list.restart);
  return h("div.stack", {}, heading("People", h("div.filters", {}, search, group.element), enrolButton), list.element);
}

/** Out of sight while there are no groups. A group that has lost its last member is no longer chosen. */
function groupFilter(signal, onchange) {
  const element = h("select", { "aria-label": "Only this group", hidden: true, onchange });
  async function reload() {
    // The list reports a failure.
    const { items } = await call("groups", { signal }).catch(() => ({ items: [] }));
    const chosen = element.value;
    const option = ({ name, members }) =>
      h("option", { value: name, selected: name === chosen }, `${name} (${members})`);
    fill(element, h("option", { value: "" }, "All groups"), items.map(option));
    element.hidden = !items.length;
  }
  reload();
  return { element, reload, value: () => element.value };
}

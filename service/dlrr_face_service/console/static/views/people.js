// People: everyone who is enrolled.

import { button, h, heading, named, onPause } from "../shared/dom.js";
import { pagedList } from "../shared/paging.js";
import { storedFace } from "../shared/pictures.js";
import { emptyState } from "../shared/states.js";
import { counted } from "../shared/words.js";
import { enrol } from "./enrol.js";
import { showPerson } from "./person.js";

const PAGE_SIZE = 24;

export function peopleView(signal) {
  const search = h("input", { type: "search", placeholder: "Search by name", "aria-label": "Search by name" });
  const enrolButton = button("Enrol a person", () => afterChange(enrol()), "primary");
  const list = pagedList({
    path: "subjects",
    limit: PAGE_SIZE,
    filters: () => ({ search: search.value.trim() }),
    render: (people, current) =>
      h(
        "ul.people",
        { "aria-label": "People" },
        people.map((each) => card(each, current)),
      ),
    empty,
    signal,
  });

  function card({ subject, portrait, image_count: count }, current) {
    const face = storedFace(portrait, current);
    const content = [face, h("strong", {}, named(subject)), h("span.hint", {}, counted(count, "photo"))];
    return h(
      "li",
      {},
      button(content, () => afterChange(showPerson(subject)), "person"),
    );
  }

  function empty() {
    if (search.value.trim()) return emptyState("Nobody found", ["No name contains “", named(search.value), "”."]);
    const start = button("Enrol the first person", () => afterChange(enrol()), "primary");
    return emptyState("Nobody is enrolled yet", "A name and one photo are enough to start.", start);
  }

  async function afterChange(changed) {
    if (!(await changed)) return;
    await list.reload();
    // The button that opened the dialog may have gone with the old list.
    if (document.activeElement === document.body) enrolButton.focus();
  }

  onPause(search, list.restart);
  return h("div.stack", {}, heading("People", h("div.filters", {}, search), enrolButton), list.element);
}

// Activity: the audit trail.

import { call } from "../shared/api.js";
import { button, fill, h, heading, named, onPause, table } from "../shared/dom.js";
import { pagedList } from "../shared/paging.js";
import { emptyState, notice } from "../shared/states.js";
import { moment, number, score, sentenceCase } from "../shared/words.js";

const PAGE_SIZE = 25;
const ACTIONS = {
  identify: "Identify",
  verify: "Verify",
  compare: "Compare",
  enroll: "Enrol",
  train: "Train",
  rename: "Rename",
  merge: "Merge",
  erase_subject: "Erase person",
  erase_image: "Erase photo",
  erase_images: "Erase photos",
  erase_everyone: "Erase everyone",
  erase_refused: "Refused erasure",
  import: "Import",
  export: "Export",
  trust: "Trust artifact",
  use_networks: "Change networks",
  create_key: "Create key",
  revoke_key: "Revoke key",
};
const OUTCOMES = { ok: ["plain", "Done"], match: ["good", "Match"], no_match: ["bad", "No match"] };
const REFUSED = "erase_refused";

export function activityView(signal) {
  const subject = h("input", { type: "search", placeholder: "Full name", "aria-label": "Only this person" });
  const options = Object.entries({ "": "All actions", ...ACTIONS }).map(([value, text]) =>
    h("option", { value }, text),
  );
  const action = h("select", { "aria-label": "Only this action" }, options);
  const list = pagedList({
    path: "audit",
    limit: PAGE_SIZE,
    filters: () => ({ subject: subject.value.trim(), action: action.value }),
    render: (entries) =>
      h(
        "div.card.trail.stacking",
        {},
        table(["Time", "Action", "Outcome", "Person", "Score", "Key", "Detail"], entries.map(row)),
      ),
    empty: () =>
      subject.value.trim() || action.value
        ? emptyState("Nothing found", "No entry fits. A name must be given in full.")
        : emptyState("Nothing has happened yet", "Every identification and every change is listed here."),
    signal,
  });
  const refresh = button("Refresh", list.restart);
  onPause(subject, list.restart);
  action.addEventListener("change", list.restart);
  const refusals = refusedErasures(signal, () => {
    [subject.value, action.value] = ["", REFUSED];
    list.restart();
  });
  refresh.addEventListener("click", refusals.reload);
  const title = heading("Activity", h("div.filters", {}, subject, action), refresh);
  return h("div.stack", {}, title, refusals.element, list.element);
}

/** These would be lost among the doors' entries, and the program that asked may have reported them as done. */
function refusedErasures(signal, showThem) {
  const element = h("div", { hidden: true });
  async function reload() {
    // The list below reports a failure.
    const page = await call("audit", { query: { action: REFUSED, limit: 1 }, signal }).catch(() => null);
    element.hidden = !page?.total;
    if (element.hidden) return;
    const count = page.total === 1 ? "An erasure was refused" : `${number(page.total)} erasures were refused, the last`;
    const text = `${count} on ${moment(page.items[0].time)}. Unless erased since, those people can still be let in.`;
    fill(element, notice("warn", h("p", {}, text), button("Show them", showThem)));
  }
  reload();
  return { element, reload };
}

function row(entry) {
  const known = entry.action === REFUSED ? ["bad", "Not erased"] : OUTCOMES[entry.outcome];
  const [tone, outcome] = known ?? ["warn", sentenceCase(entry.outcome)];
  return [
    h("time", { datetime: entry.time }, moment(entry.time)),
    ACTIONS[entry.action] ?? sentenceCase(entry.action),
    h(`span.badge.${tone}`, {}, outcome),
    entry.subject && named(entry.subject),
    entry.score !== null && h("span.figure", { title: entry.model && `Model ${entry.model}` }, score(entry.score)),
    named(entry.key),
    entry.detail && h("span.hint", {}, entry.detail),
  ];
}

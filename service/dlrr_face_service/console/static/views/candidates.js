// The likeliest people for a face, each with their picture and their score against the threshold.

import { call, subjectPath } from "../shared/api.js";
import { button, h, named, styled } from "../shared/dom.js";
import { storedFace } from "../shared/pictures.js";
import { score } from "../shared/words.js";

/** With `onAdd(subject)`, each has a button that gives them the photo. */
export function candidateList(reply, signal, onAdd) {
  if (!reply.candidates.length) return null;
  const full = Math.max(2 * reply.threshold, reply.candidates[0].score);
  const share = (value) => `${(100 * value) / full}%`;

  function row({ subject, display_name, score: value }) {
    const add = onAdd && button("Add to this person", () => onAdd(subject), "link");
    if (add) add.ariaDescription = display_name ?? subject;
    return h(
      subject === reply.subject ? "li.chosen" : "li",
      {},
      portrait(subject, signal),
      h("span.who", {}, named(display_name ?? subject), display_name && h("span.hint", {}, named(subject)), add),
      h("span.bar", {}, styled(h("span"), { width: share(value) })),
      h("span.figure", {}, score(value)),
    );
  }

  const list = h("ol.candidates", { "aria-label": "Candidates" }, reply.candidates.map(row));
  const advice =
    onAdd && " If the photo shows one of these people, add it to them, so that they are not enrolled twice.";
  return h(
    "div.stack.tight",
    {},
    h("h3", {}, reply.candidates.length > 1 ? "Candidates" : "Candidate"),
    styled(list, { "--threshold": share(reply.threshold) }),
    h("p.hint", {}, `The line is the threshold: a match needs ${score(reply.threshold)}.`, advice),
  );
}

function portrait(subject, signal) {
  const placeholder = storedFace(null, signal);
  call(subjectPath(subject), { signal }).then(
    (person) => placeholder.replaceWith(storedFace(person.portrait, signal)),
    () => (placeholder.title = "The picture could not be loaded."),
  );
  return placeholder;
}

// A reply of /identify, drawn and put in words.

import { h, named, styled } from "../shared/dom.js";
import { may } from "../shared/session.js";
import { COVERINGS, odds, refusal, score } from "../shared/words.js";

const FULL_BAR_SCORE = 6;
const EXPLANATIONS = [
  ["aligned", "Aligned", "The face, upright and cut out"],
  ["corrected", "Corrected", "Rebuilt from enrolled faces"],
  ["error", "Error", "Red where the two differ"],
];

function outcome(face) {
  if (face.match) return { tone: "good", label: face.subject };
  if (face.flaw) return { tone: "warn", label: face.flaw.reason === "covered" ? "Covered" : "Unclear" };
  return { tone: "bad", label: "Stranger" };
}

function percent(part, whole) {
  return `${(100 * part) / whole}%`;
}

export function annotatedPhoto({ url, width, height }, faces) {
  function frame(face) {
    const { box } = face;
    const { tone, label } = outcome(face);
    // A label goes on the side where the photo has room for it.
    const [low, right] = [box.y < 0.1 * height, box.x > width - box.x - box.width];
    const element = h(`div.box.${tone}`, { "data-low": low, "data-right": right }, h("span", {}, named(label)));
    return styled(element, {
      left: percent(box.x, width),
      top: percent(box.y, height),
      width: percent(box.width, width),
      height: percent(box.height, height),
    });
  }
  const photo = h("div.photo", {}, h("img", { src: url, alt: "The photo that was tried" }), faces.map(frame));
  return h("div.stage", {}, styled(photo, { "--aspect": width / height }));
}

export function verdictCard(reply, action) {
  const [title, text] = inWords(reply);
  return h(
    `section.card.stack.verdict.${outcome(reply).tone}`,
    { "aria-label": "Verdict" },
    h("header", {}, h("h2", {}, title), h("p", {}, text)),
    h("div.actions.spread", {}, h("span.badge", {}, COVERINGS[reply.covering]), action),
    reply.candidates.length > 0 && candidates(reply),
    reply.faces.length > 1 && otherFaces(reply.faces.slice(1)),
    !may("enroll") && h("p.hint", {}, "An identify key sees no candidates or explanation, just like a door."),
  );
}

function inWords(reply) {
  if (reply.match) return [["This is ", named(reply.subject)], `The door would open. ${odds(reply.score)}`];
  if (reply.flaw) return ["Not let in", reply.flaw.advice];
  if (may("enroll") && !reply.candidates.length) return ["A stranger", "The model knows nobody yet."];
  return ["A stranger", "Nobody enrolled is close enough, so the door would stay shut."];
}

function candidates(reply) {
  const full = Math.max(FULL_BAR_SCORE, reply.candidates[0].score);
  const row = (candidate) =>
    h(
      candidate.subject === reply.subject ? "li.chosen" : "li",
      {},
      named(candidate.subject),
      h("span.bar", {}, styled(h("span"), { width: percent(candidate.score, full) })),
      h("span.figure", {}, score(candidate.score)),
    );
  return h(
    "div.stack.tight",
    {},
    h("h3", {}, "Candidates"),
    h("ol.candidates", { "aria-label": "Candidates" }, reply.candidates.map(row)),
    h("p.hint", {}, "One stranger in 1,000 scores 3, and one in 10,000 scores 4."),
  );
}

function otherFaces(faces) {
  const badge = ({ tone, label }) => h(`li.badge.${tone}`, {}, named(label));
  return h(
    "div.stack.tight",
    {},
    h("h3", {}, "Also in the photo"),
    h("ul.actions", { "aria-label": "Also in the photo" }, faces.map(outcome).map(badge)),
    h("p.hint", {}, "The verdict above is for the largest face."),
  );
}

export function refusalCard(error) {
  const words = h("header", {}, h("h2", {}, "This photo cannot be judged"), h("p", {}, refusal(error)));
  return h("section.card.verdict.warn", { "aria-label": "Verdict" }, words);
}

export function explanationCard(pictures) {
  const figure = ([name, title, text]) =>
    h(
      "figure",
      {},
      h("img", { src: pictures[name], alt: `${title} picture` }),
      h("figcaption", {}, h("strong", {}, title), h("span.hint", {}, text)),
    );
  const figures = h("div.explanation", {}, EXPLANATIONS.map(figure));
  return h("section.card.stack.tight", {}, h("h3", {}, "What the model saw"), figures);
}

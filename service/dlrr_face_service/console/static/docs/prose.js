// The little Markdown that the API's descriptions use: paragraphs and code spans.

import { h } from "../shared/dom.js";

export function prose(text = "") {
  const spans = (paragraph) => paragraph.split("`").map((part, index) => (index % 2 ? h("code", {}, part) : part));
  return text
    .split(/\n\s*\n/)
    .filter(Boolean)
    .map((paragraph) => h("p", {}, spans(paragraph)));
}

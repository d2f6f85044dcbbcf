// A list that the service gives a page at a time.

import { call } from "./api.js";
import { button, h } from "./dom.js";
import { region } from "./states.js";
import { number } from "./words.js";

/** `filters()` gives the query, `render(items, signal)` a page, and `empty()` what to show when there is none. */
export function pagedList({ path, limit, filters, render, empty, signal }) {
  let offset = 0;
  let total = 0;
  const range = h("span", { role: "status" });
  const previous = button("Previous", () => turnTo(offset - limit));
  const next = button("Next", () => turnTo(offset + limit));
  const pager = h("div.pager", { hidden: true }, previous, range, next);
  const list = h("div");

  async function load(current) {
    const page = await call(path, { query: { ...filters(), offset, limit }, signal: current });
    total = page.total;
    if (offset && !page.items.length) {
      // The last page has been erased.
      offset = Math.max(0, offset - limit);
      return load(current);
    }
    pager.hidden = total <= limit;
    range.textContent = `${number(offset + 1)}–${number(offset + page.items.length)} of ${number(total)}`;
    previous.ariaDisabled = String(offset === 0);
    next.ariaDisabled = String(offset + limit >= total);
    return total ? render(page.items, current) : empty();
  }

  const reload = region(list, signal, load);

  async function turnTo(wanted) {
    if (wanted < 0 || wanted >= total) return;
    offset = wanted;
    await reload();
    if (list.getBoundingClientRect().top < 0) list.scrollIntoView();
  }

  function restart() {
    offset = 0;
    return reload();
  }

  return { element: h("div.stack", {}, list, pager), reload, restart };
}

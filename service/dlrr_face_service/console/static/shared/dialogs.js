// Modal dialogs. The browser keeps the focus inside one, closes it on Escape and then gives the focus back.

import { button, fill, form, h } from "./dom.js";
import { notice } from "./states.js";

let opened = 0;

/** `build({ element, title, signal, close })` gives the content. Resolves, once closed, to what `close` was given. */
export function openDialog(titleContent, build) {
  const { promise, resolve } = Promise.withResolvers();
  const lifetime = new AbortController();
  const title = h("h2", { id: `dialog-title-${++opened}` }, titleContent);
  const element = h("dialog", { "aria-labelledby": title.id, onclose: () => close() });

  function close(result) {
    element.close();
    element.remove();
    lifetime.abort();
    resolve(result);
  }

  const cross = h("button.quiet.cross", { type: "button", "aria-label": "Close", onclick: () => close() }, "×");
  fill(element, h("header", {}, title, cross), build({ element, title, signal: lifetime.signal, close }));
  document.body.append(element);
  element.showModal();
  return promise;
}

export function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

/** Asks first, then runs `action`. Resolves to its result, or to undefined if cancelled. A failure keeps it open. */
export function ask({ title, content, verb, kind = "danger", action }) {
  return openDialog(title, ({ element, close }) => {
    element.classList.add("narrow");
    const problem = h("div");
    const cancel = button("Cancel", () => close());
    // Enter alone must not destroy anything.
    cancel.autofocus = kind === "danger";
    const submit = () => action().then(close, (error) => fill(problem, notice("bad", error.message)));
    const buttons = h("div.actions.end", {}, cancel, h(`button.${kind}`, {}, verb));
    return form("stack", submit, content, h("footer.stack.tight", {}, problem, buttons));
  });
}

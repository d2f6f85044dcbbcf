// What a part of the page shows while it loads, when it has nothing, and when it has failed.

import { button, fill, h } from "./dom.js";

export function loadingState(text = "Loading…") {
  return h("div.state", { role: "status" }, h("span.spinner"), h("p", {}, text));
}

export function emptyState(title, text, action) {
  return h("div.state.card", {}, h("h2", {}, title), h("p", {}, text), action);
}

export function errorState(error, retry) {
  const message = [h("h2", {}, "That did not work"), h("p", {}, error.message)];
  return h("div.state.card.failed", { role: "alert" }, message, button("Try again", retry));
}

export function notice(tone, ...content) {
  return h(`div.notice.${tone}`, { role: tone === "bad" && "alert" }, content);
}

/** Keeps `element` filled with what `load(signal)` builds, and returns a function that loads it anew. */
export function region(element, signal, load) {
  let latest;
  async function reload() {
    // A slow reply must not overwrite a newer one.
    latest?.abort();
    latest = new AbortController();
    const current = AbortSignal.any([signal, latest.signal]);
    element.ariaBusy = "true";
    const content = await load(current).catch((error) => errorState(error, reload));
    if (current.aborted) return;
    fill(element, content);
    element.ariaBusy = null;
  }
  fill(element, loadingState());
  reload();
  return reload;
}

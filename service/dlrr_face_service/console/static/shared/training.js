// Follows the model and its training.

import { call } from "./api.js";
import { button, fill, h } from "./dom.js";
import { notice } from "./states.js";

const SHORTEST_PAUSE_MS = 400;
const LONGEST_PAUSE_MS = 5000;

function isRunning(training) {
  return training.state === "running" || training.state === "queued";
}

/**
 * Calls `onChange(model, training)` whenever either changes, looking less often while neither does.
 * Returns a function that looks at once.
 */
export function watchModel(signal, onChange, onError) {
  let timer;
  let seen;
  let looks = 0;
  let pause = SHORTEST_PAUSE_MS;

  async function look() {
    clearTimeout(timer);
    const mine = ++looks;
    pause = Math.min(1.4 * pause, LONGEST_PAUSE_MS);
    try {
      const [model, training] = await Promise.all([call("model", { signal }), call("train", { signal })]);
      if (mine !== looks) return;
      const state = JSON.stringify([model, training]);
      if (state !== seen || isRunning(training)) pause = SHORTEST_PAUSE_MS;
      if (state !== seen) onChange(model, training);
      seen = state;
    } catch (error) {
      if (signal.aborted || mine !== looks) return;
      if (seen !== error.message) onError(error);
      seen = error.message;
    }
    if (!document.hidden) timer = setTimeout(look, pause);
  }

  document.addEventListener("visibilitychange", look, { signal });
  look();
  return look;
}

/** Says why the model is not up to date, or gives null if it is. */
export function trainingNotice(model, training, onAsked) {
  if (isRunning(training)) {
    const stage = training.stage ? `Training: ${training.stage}…` : "Training is about to start…";
    const bar = h("progress", { value: training.stage && training.progress, "aria-label": "Training progress" });
    return notice("info", h("span", {}, stage), bar);
  }
  if (!model.stale) return null;
  const why = h("span", {}, "The model has not learned the latest changes yet.");
  const failed = training.state === "failed";
  if (failed) fill(why, `Training failed. ${training.error}`);
  const train = () =>
    call("train", { method: "POST", query: { wait: false } }).then(onAsked, (error) => fill(why, error.message));
  return notice(failed ? "bad" : "warn", why, button("Train now", train));
}

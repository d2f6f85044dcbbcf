// Asks for a key, and checks it.

import { call, storedKey } from "../shared/api.js";
import { field, fill, form, h } from "../shared/dom.js";
import { notice } from "../shared/states.js";

export function keyPrompt(why, onAccepted) {
  const input = h("input", { type: "password", required: true, autocomplete: "off" });
  const problem = h("div", {}, why ? notice("warn", why) : null);

  async function submit() {
    storedKey.set(input.value);
    try {
      onAccepted(await call("whoami"));
    } catch (error) {
      storedKey.set("");
      fill(problem, notice("bad", error.message));
      input.select();
    }
  }

  return form(
    "card.stack.key-prompt",
    submit,
    h("h1", {}, "This service needs a key"),
    field("API key", input),
    problem,
    h("button.primary", {}, "Continue"),
    h(
      "p.hint",
      {},
      "The key is kept in this tab only. To make one, run this where the service runs: ",
      h("code", {}, "dlrr-face keys create console --role admin"),
    ),
  );
}

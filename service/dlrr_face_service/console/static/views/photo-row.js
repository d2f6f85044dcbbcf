// The photos in the enrolment dialog, each with what the service said of it.

import { asText, call } from "../shared/api.js";
import { button, fill, h, named } from "../shared/dom.js";
import { preview } from "../shared/pictures.js";
import { COVERINGS, refusal } from "../shared/words.js";
import { confirmPhoto } from "./corrections.js";

const PHOTOS_AT_ONCE = 32;

/**
 * Sends rows together, so that the service can outvote an odd one. It stores all or none, so a refusal settles one
 * row and leaves the others waiting. Resolves to the reply, or to null after a refusal. Throws on any other failure.
 */
export async function sendRows(waiting, fields) {
  const { face } = waiting[0];
  const rows = waiting.filter((row) => row.face === face).slice(0, PHOTOS_AT_ONCE);
  const texts = Object.entries(fields).map(([name, value]) => [name, asText(value)]);
  const form = [...texts, ...rows.map((row) => ["image", row.photo])];
  for (const row of rows) row.check();
  try {
    const reply = await call("enroll", { method: "POST", form, query: { face } });
    rows.forEach((row, index) => row.accepted(reply.images[index]));
    return reply;
  } catch (error) {
    for (const row of rows) row.wait();
    if (!error.blamesThePhoto) throw error;
    const [place = "", number = 1] = error.message.match(/^Picture (\d+) of \d+: /) ?? [];
    // A file that has gone or is too large is not named, so the halves must tell.
    if (!place && rows.length > 1) return sendRows(rows.slice(0, rows.length >> 1), fields);
    error.message = error.message.slice(place.length);
    rows[number - 1].refused(error);
    return null;
  }
}

export class PhotoRow {
  element = h("li");
  waiting = true;
  /** It was refused, or stored with a warning. */
  troubled = false;
  held = false;
  #thumbnail = h("span.face");
  #removeButton;
  #onRetry;
  #onConfirmed;

  constructor(photo, { face, signal, onRemove, onRetry, onConfirmed }) {
    this.photo = photo;
    this.face = face;
    this.#onRetry = onRetry;
    this.#onConfirmed = onConfirmed;
    this.#removeButton = button("Remove", () => onRemove(this), "quiet");
    this.#removeButton.ariaLabel = `Remove ${photo.name}`;
    this.wait();
    preview(photo, signal).then((shown) => fill(this.#thumbnail, shown && h("img", { src: shown.url, alt: "" })));
  }

  check() {
    this.#show("info", "Checking…");
  }

  wait() {
    this.waiting = true;
    this.#show("info", "Ready to enrol.", this.#removeButton);
  }

  accepted({ id, duplicate, covering, state, warnings }) {
    this.waiting = false;
    this.held = state === "held";
    const enrolled = duplicate ? "Already enrolled, and stored once." : `Enrolled. ${COVERINGS[covering]}.`;
    const confirm = async () => {
      try {
        await confirmPhoto(id);
      } catch (error) {
        return this.#show("bad", `Still held. ${error.message}`, remedy);
      }
      this.held = false;
      this.#show("info", "Confirmed, so it counts.");
      this.#onConfirmed();
    };
    const remedy = this.held && button("It is the same person", confirm);
    const words = [this.held ? "Held." : enrolled, ...warnings].join(" ");
    this.#show(this.held || warnings.length ? "warn" : "good", words, remedy);
  }

  refused(error) {
    this.waiting = false;
    const useLargest = () => {
      this.face = "largest";
      this.wait();
      this.#onRetry();
    };
    const remedy = error.code === "multiple_faces" && button("Use the largest face", useLargest);
    this.#show("bad", `Not enrolled. ${refusal(error)}`, remedy, this.#removeButton);
  }

  #show(tone, words, ...buttons) {
    const text = h("div", {}, named(this.photo.name), h("p", {}, words));
    this.element.className = tone;
    this.troubled = tone === "warn" || tone === "bad";
    fill(this.element, this.#thumbnail, text, h("div.actions", {}, buttons));
  }
}

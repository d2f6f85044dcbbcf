// One photo in the enrolment dialog, with what the service said of it.

import { call } from "../shared/api.js";
import { button, fill, h, named } from "../shared/dom.js";
import { preview } from "../shared/pictures.js";
import { COVERINGS, refusal } from "../shared/words.js";

export class PhotoRow {
  element = h("li");
  waiting = true;
  /** It was refused, or stored with a warning. */
  troubled = false;
  #thumbnail = h("span.face");
  #photo;
  #face;
  #removeButton;
  #onRetry;

  constructor(photo, { face, signal, onRemove, onRetry }) {
    this.#photo = photo;
    this.#face = face;
    this.#onRetry = onRetry;
    this.#removeButton = button("Remove", () => onRemove(this), "quiet");
    this.#removeButton.ariaLabel = `Remove ${photo.name}`;
    this.#wait();
    preview(photo, signal).then((shown) => fill(this.#thumbnail, shown && h("img", { src: shown.url, alt: "" })));
  }

  /** The service's reply, or null if it refused the photo. Throws on any other failure, and then still waits. */
  async send(subject) {
    this.#show("info", "Checking…");
    try {
      const form = Object.entries({ subject, image: this.#photo });
      const reply = await call("enroll", { method: "POST", form, query: { face: this.#face } });
      this.#accepted(reply.images[0]);
      return reply;
    } catch (error) {
      if (!error.blamesThePhoto) {
        this.#wait();
        throw error;
      }
      this.#refused(error);
      return null;
    }
  }

  #wait() {
    this.waiting = true;
    this.#show("info", "Ready to enrol.", this.#removeButton);
  }

  #accepted({ duplicate, covering, warnings }) {
    this.waiting = false;
    const words = duplicate ? "Already enrolled, and stored once." : `Enrolled. ${COVERINGS[covering]}.`;
    this.#show(warnings.length ? "warn" : "good", [words, ...warnings].join(" "));
  }

  #refused(error) {
    this.waiting = false;
    const useLargest = () => {
      this.#face = "largest";
      this.#wait();
      this.#onRetry();
    };
    const remedy = error.code === "multiple_faces" && button("Use the largest face", useLargest);
    this.#show("bad", `Not enrolled. ${refusal(error)}`, remedy, this.#removeButton);
  }

  #show(tone, words, ...buttons) {
    const text = h("div", {}, named(this.#photo.name), h("p", {}, words));
    this.element.className = tone;
    this.troubled = tone === "warn" || tone === "bad";
    fill(this.element, this.#thumbnail, text, h("div.actions", {}, buttons));
  }
}

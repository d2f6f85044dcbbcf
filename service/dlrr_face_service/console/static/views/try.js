// Try: who is in this photo?

import { upload } from "../shared/api.js";
import { button, fill, h, heading } from "../shared/dom.js";
import { photoPicker } from "../shared/picker.js";
import { preview } from "../shared/pictures.js";
import { may } from "../shared/session.js";
import { emptyState, errorState, loadingState } from "../shared/states.js";
import { trainingNotice, watchModel } from "../shared/training.js";
import { enrol } from "./enrol.js";
import { annotatedPhoto, explanationCard, refusalCard, verdictCard } from "./verdict.js";

export function tryView(signal) {
  const banner = h("div", { "aria-live": "polite" });
  const stage = h("div");
  const verdict = h("div", { "aria-live": "polite" });
  const explanation = h("div");
  const view = h("div.stack");
  const picker = photoPicker({ dropTarget: view, onPhotos: ([photo]) => identify(photo), signal });

  let model = null;
  let attempt = null;
  const look = may("enroll") && watchModel(signal, onModel, onNoModel);

  function onModel(latest, training) {
    model = latest;
    fill(banner, model.gallery.images ? trainingNotice(model, training, look) : null);
    if (attempt) retryWithNewModel();
    else fill(verdict, model.gallery.images ? invitation() : welcome());
  }

  function onNoModel(error) {
    fill(banner);
    if (!attempt) fill(verdict, errorState(error, look));
  }

  /** Someone who tries a face straight after enrolling it should not have to send it twice. */
  function retryWithNewModel() {
    const { reply, photo, awaitsModel } = attempt;
    if (awaitsModel && reply && !reply.match && model && !model.stale && model.model !== reply.model) identify(photo);
  }

  async function identify(photo) {
    attempt?.lifetime.abort();
    const mine = { photo, lifetime: new AbortController(), awaitsModel: !model || model.stale };
    const current = AbortSignal.any([signal, mine.lifetime.signal]);
    attempt = mine;
    stage.ariaBusy = "true";
    fill(verdict, h("div.card", {}, loadingState("Looking…")));
    fill(explanation);

    const [shown, { reply, error }] = await Promise.all([
      preview(photo, current),
      upload("identify", photo, { explain: may("enroll") }, current).then(
        (reply) => ({ reply }),
        (error) => ({ error }),
      ),
    ]);
    if (current.aborted) return;
    mine.reply = reply;
    stage.ariaBusy = null;
    fill(stage, shown && annotatedPhoto(shown, reply?.faces ?? []));
    if (reply) showReply(reply, photo);
    else if (error.blamesThePhoto) fill(verdict, refusalCard(error));
    else
      fill(
        verdict,
        errorState(error, () => identify(photo)),
      );
    verdict.scrollIntoView({ block: "nearest" });
    retryWithNewModel();
  }

  function showReply(reply, photo) {
    const offer = may("enroll") && !reply.match && !reply.flaw;
    fill(verdict, verdictCard(reply, offer && button("Enrol this person", () => enrolFrom(photo))));
    fill(explanation, reply.explanation && reply.candidates.length > 0 && explanationCard(reply.explanation));
  }

  async function enrolFrom(photo) {
    // The verdict was about the largest face, so that is the person meant.
    if (!(await enrol({ photo, face: photo && "largest" }))) return;
    model = null;
    if (attempt) attempt.awaitsModel = true;
    look();
    // The button that opened the dialog is about to go.
    picker.querySelector(":scope > :not([hidden]) button").focus();
  }

  function welcome() {
    const start = button("Enrol the first person", () => enrolFrom(), "primary");
    return emptyState("Nobody is enrolled yet", "Give a name and a photo, then try another photo here.", start);
  }

  if (may("enroll")) fill(verdict, h("div.card", {}, loadingState()));
  else fill(verdict, invitation());
  const columns = h("div.try", {}, h("div.stack", {}, picker, stage), h("div.stack", {}, verdict, explanation));
  return fill(view, heading("Who is this?"), banner, columns);
}

function invitation() {
  return emptyState("Ready for a photo", "The answer appears here, just as a door would get it.");
}

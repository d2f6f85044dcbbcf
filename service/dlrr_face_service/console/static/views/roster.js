// Roster: enrol a whole office, after seeing what was understood.

import { call } from "../shared/api.js";
import { button, fill, h, heading, tick } from "../shared/dom.js";
import { errorState, loadingState, notice } from "../shared/states.js";
import { counted, number } from "../shared/words.js";
import { isEnrolled, rosterReport, troubledPhotos } from "./roster-report.js";
import { rosterSource } from "./roster-source.js";

const PROGRESS_PAUSE_MS = 1000;

export function rosterView(signal) {
  const source = rosterSource(check);
  const result = h("div.stack");
  let latest = new AbortController();

  async function check() {
    latest.abort();
    latest = new AbortController();
    const current = AbortSignal.any([signal, latest.signal]);
    if (source.isEmpty())
      return fill(result, h("p.hint", {}, "You see what was understood before anything is stored."));
    fill(result, loadingState("Reading the roster…"));
    try {
      const form = await source.form();
      const query = { dry_run: true, sync: "list" };
      const plan = await call("roster", { method: "POST", form, query, signal: current });
      fill(result, rosterReport(plan, proposal(plan, form)));
    } catch (error) {
      if (current.aborted) return;
      fill(result, errorState(error, check));
      source.pointTo(error.reason);
    }
  }

  function proposal(plan, form) {
    const count = (status) => plan.people.filter((person) => person.status === status).length;
    const bringBack = h("input", { type: "checkbox", onchange: showCount });
    const newcomers = () => count("new") + (bringBack.checked ? count("erased") : 0);
    const start = button("", () => enrol(form, bringBack.checked, newcomers()), "primary");
    function showCount() {
      const update = count("known") && `update ${number(count("known"))}`;
      const words = [newcomers() && `enrol ${counted(newcomers(), "person", "people")}`, update].filter(Boolean);
      start.textContent = words.join(" and ").replace(/^./, (first) => first.toUpperCase());
      start.hidden = !words.length;
    }
    showCount();
    return [
      count("erased") > 0 &&
        tick(`Bring back ${counted(count("erased"), "person", "people")} erased before`, bringBack),
      h("div.actions", {}, start, h("span.hint", {}, "Nothing has been stored yet.")),
    ];
  }

  async function enrol(form, bringBack, newcomers) {
    source.element.disabled = true;
    const running = new AbortController();
    const progress = progressCard(newcomers, AbortSignal.any([signal, running.signal]));
    fill(result, progress.element);
    try {
      await progress.started;
      // Without the view's signal: leaving must not cut the upload short.
      const report = await call("roster", { method: "POST", form, query: { bring_back: bringBack, sync: "list" } });
      fill(result, rosterReport(report, outcome(report)));
      result.querySelector("h2").focus();
    } catch (error) {
      const advice = notice("warn", "Some may be enrolled already. Sending it again adds only what is missing.");
      fill(result, errorState(error, check), advice);
    }
    running.abort();
    source.element.disabled = false;
  }

  check();
  return h("div.stack", {}, heading("Roster"), source.element, result);
}

/** The reply comes only at the end, so progress is told by how the gallery grows. */
function progressCard(newcomers, signal) {
  const words = h("span", {}, "Enrolling…");
  const bar = h("progress", { max: newcomers || null, "aria-label": "Enrolment progress" });
  let before;
  async function look() {
    const page = await call("subjects", { query: { limit: 1 }, signal }).catch(() => null);
    before ??= page?.total;
    if (page?.total > before) {
      bar.value = page.total - before;
      words.textContent = `Enrolling: ${number(bar.value)} of ${counted(newcomers, "new person", "new people")}…`;
    }
    if (!signal.aborted) setTimeout(look, PROGRESS_PAUSE_MS);
  }
  const stay = h("p.hint", {}, "It goes on if you leave, but the report appears only here.");
  const element = h("div.stack.tight", { role: "status" }, notice("info", words, bar), stay);
  return { element, started: newcomers && look() };
}

function outcome({ people, problems }) {
  const enrolled = people.filter(isEnrolled);
  const photos = enrolled.flatMap(({ images }) => images);
  const count = (status) => photos.filter((photo) => photo.status === status).length;
  const added = counted(enrolled.filter(({ status }) => status === "new").length, "new person", "new people");
  const words = [`Enrolled ${added}, and added ${counted(count("added"), "photo")}.`];
  if (count("held")) words.push(` Held: ${number(count("held"))}.`);
  if (count("skipped")) words.push(` Skipped: ${number(count("skipped"))}.`);
  const noted = people.some((person) => troubledPhotos(person).length);
  const clean = !noted && !problems.length && enrolled.length === people.length;
  if (!clean) words.push(" See the notes below.");
  const doubts = photos.some(({ id, notes }) => id && notes.length);
  const next = doubts ? h("a", { href: "#review" }, "Go to Review") : h("a", { href: "#people" }, "Go to People");
  return notice(clean ? "good" : "warn", h("span", {}, words), next);
}

// A person's names and details, to read.

import { asText } from "../shared/api.js";
import { h, named } from "../shared/dom.js";
import { minute } from "../shared/words.js";

/** A display name need not be unique, so the subject always goes with it. */
export function fullName({ subject, display_name: displayName }) {
  return displayName ? [named(displayName), " (", named(subject), ")"] : named(subject);
}

/** A badge for someone whose dates keep them out now, by the browser's clock. */
export function standing({ valid_from: start, valid_until: end }) {
  if (end && new Date(end) <= Date.now()) return h("span.badge.bad", {}, "Expired");
  if (start && new Date(start) > Date.now()) return h("span.badge.warn", {}, "Not yet valid");
  return null;
}

export function groupBadges(groups) {
  const badges = groups.map((group) => h("span.badge", {}, named(group)));
  return h("span.badges", {}, badges);
}

/** Those that are set, or null if none is. */
export function facts({ groups, valid_from: start, valid_until: end, metadata }) {
  const rows = [
    groups.length > 0 && ["Groups", groupBadges(groups)],
    start && ["Valid from", minute(start)],
    end && ["Valid until", minute(end)],
    ...Object.entries(metadata).map(([name, value]) => [named(name), named(asText(value))]),
  ].filter(Boolean);
  const row = ([title, content]) => [h("dt", {}, title), h("dd", {}, content)];
  return rows.length ? h("dl.facts", {}, rows.map(row)) : null;
}

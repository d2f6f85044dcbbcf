// The dialog that shows one person's photos, and renames or erases them.

import { call, subjectPath } from "../shared/api.js";
import { ask, openDialog } from "../shared/dialogs.js";
import { button, field, fill, h, named } from "../shared/dom.js";
import { storedFace } from "../shared/pictures.js";
import { may } from "../shared/session.js";
import { notice, region } from "../shared/states.js";
import { COVERINGS, counted, day } from "../shared/words.js";
import { enrol } from "./enrol.js";

/** Resolves, once closed, to whether anything was changed. */
export async function showPerson(name) {
  let changed = false;

  await openDialog(named(name), ({ title, signal, close }) => {
    const photos = h("div.stack");
    const reload = region(photos, signal, async (current) => {
      const { images, created_at: since } = await call(subjectPath(name), { signal: current });
      return [
        h("p.hint", {}, `${counted(images.length, "photo")} · enrolled ${day(since)}`),
        images.length
          ? h(
              "ul.stored",
              {},
              images.map((image, index) => photo(image, index, current)),
            )
          : notice("warn", "Without a photo, this person cannot be recognised."),
      ];
    });
    const addButton = button("Add photos", () => afterChange(enrol({ subject: name })));

    function photo({ id, covering, has_crop: hasCrop }, index, current) {
      const erase = button("Erase", () => afterChange(erasePhoto(id, name)), "quiet");
      erase.ariaLabel = `Erase photo ${index + 1}`;
      const note = covering !== "none" && h("span.hint", {}, COVERINGS[covering]);
      return h("li", {}, storedFace(hasCrop && id, current), note, may("admin") && erase);
    }

    async function afterChange(change) {
      if (!(await change)) return;
      changed = true;
      addButton.focus();
      reload();
    }

    async function rename() {
      const renamed = await askNewName(name);
      if (!renamed) return;
      [name, changed] = [renamed.subject, true];
      fill(title, named(name));
    }

    async function erase() {
      if (!(await erasePerson(name))) return;
      changed = true;
      close();
    }

    const forAdmins = may("admin")
      ? [button("Rename", rename), button("Erase person", erase, "caution")]
      : h("span.hint", {}, "Renaming and erasing need an admin key.");
    return h("div.stack", {}, photos, h("footer.actions", {}, addButton, forAdmins));
  });
  return changed;
}

function askNewName(name) {
  const input = h("input", { value: name, required: true, autofocus: true, autocomplete: "off", dir: "auto" });
  input.select();
  return ask({
    title: ["Rename ", named(name)],
    content: [field("New name", input), h("p.hint", {}, "Doors get the new name from their next request on.")],
    verb: "Rename",
    kind: "primary",
    action: () => call(subjectPath(name), { method: "PATCH", json: { subject: input.value } }),
  });
}

function erasePerson(name) {
  return ask({
    title: ["Erase ", named(name), "?"],
    content: h("p", {}, "All their photos are deleted, and no door recognises them any more. This cannot be undone."),
    verb: "Erase",
    action: () => call(subjectPath(name), { method: "DELETE" }),
  });
}

function erasePhoto(id, name) {
  return ask({
    title: "Erase this photo?",
    content: h("p", {}, "It no longer helps to recognise ", named(name), ". This cannot be undone."),
    verb: "Erase",
    action: () => call(`images/${id}`, { method: "DELETE" }),
  });
}

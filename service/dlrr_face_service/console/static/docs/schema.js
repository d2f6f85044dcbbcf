// A JSON schema as a table of fields.

import { h, table } from "../shared/dom.js";
import { prose } from "./prose.js";

const BOUNDS = { minimum: "≥", exclusiveMinimum: ">", maximum: "≤", exclusiveMaximum: "<" };

export function isFile(schema) {
  return schema.format === "binary" || "contentMediaType" in schema || Boolean(schema.items && isFile(schema.items));
}

export function resolver(api) {
  return (schema) => (schema.$ref ? api.components.schemas[schema.$ref.split("/").pop()] : schema);
}

/** A request's field is left out, and never sent as null. Of one file or a list, the list is offered. */
export function withoutNull({ anyOf = [], ...rest }, resolve) {
  return { ...resolve(anyOf.findLast((choice) => choice.type !== "null") ?? rest), ...rest, $ref: undefined };
}

/** `resolve` follows a reference; `withoutNull` has done that for a request's fields. */
export function typeName(reference, resolve = (schema) => schema) {
  const schema = resolve(reference);
  if (schema.anyOf) return schema.anyOf.map((choice) => typeName(choice, resolve)).join(" or ");
  if (schema.enum) return schema.enum.join(" | ");
  if (schema.items) return `list of ${typeName(schema.items, resolve)}`;
  if (isFile(schema)) return "file";
  const bounds = Object.entries(BOUNDS).filter(([name]) => name in schema);
  return [schema.format ?? schema.type ?? "any", ...bounds.map(([name, sign]) => `${sign} ${schema[name]}`)].join(", ");
}

export function fieldTable(api, root, status) {
  const resolve = resolver(api);

  function rows(reference, path) {
    const schema = resolve(reference);
    if (schema.anyOf) return schema.anyOf.flatMap((choice) => rows(choice, path));
    if (schema.items) return rows(schema.items, `${path}[]`);
    return Object.entries(schema.properties ?? {}).flatMap(([name, member]) => {
      const full = path ? `${path}.${name}` : name;
      const meaning = prose(member.description ?? resolve(member).description);
      return [[h("code", {}, full), typeName(member, resolve), meaning], ...rows(member, full)];
    });
  }

  const fields = root ? rows(root, "") : [];
  const title = h("summary", {}, `Fields of ${status}`);
  return fields.length > 0 && h("details", {}, title, table(["Field", "Type", "Meaning"], fields));
}

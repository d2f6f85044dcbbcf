// The API page: the OpenAPI document, route by route.

import { call, storedKey } from "../shared/api.js";
import { field, h, heading, table } from "../shared/dom.js";
import { region } from "../shared/states.js";
import { prose } from "./prose.js";
import { requestForm } from "./request.js";
import { fieldTable } from "./schema.js";

function page(api) {
  const operations = Object.entries(api.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ ...operation, path, method: method.toUpperCase() })),
  );
  const key = h("input", { type: "password", autocomplete: "off", oninput: () => storedKey.set(key.value) });
  key.value = storedKey.get();
  const section = ([tag, members]) =>
    h(
      "section.stack.tight",
      {},
      h("h2", {}, tag),
      members.map((operation) => entry(api, operation)),
    );
  return [
    heading("API", h("span.badge", {}, `Version ${api.info.version}`)),
    h("div.stack.tight.introduction", {}, prose(api.info.description), field("API key, if the service has one", key)),
    [...Map.groupBy(operations, ({ tags }) => tags[0])].map(section),
  ];
}

function entry(api, operation) {
  const { method, path, summary, description } = operation;
  const tone = { GET: "info", DELETE: "bad" }[method] ?? "good";
  return h(
    "details.card.operation.stacking",
    {},
    h("summary", {}, h(`span.badge.${tone}`, {}, method), " ", h("code", {}, path), " ", h("span.hint", {}, summary)),
    h("div.stack", {}, prose(description), requestForm(api, operation), replies(api, operation.responses)),
  );
}

function replies(api, responses) {
  const all = Object.entries(responses);
  const fields = ([status, { content }]) => fieldTable(api, Object.values(content ?? {})[0]?.schema, status);
  const failures = all.filter(([status]) => !status.startsWith("2"));
  const statuses = all.map(([status, { description, content }]) => [
    h("code", {}, status),
    Object.keys(content ?? {}).join(", "),
    prose(description),
  ]);
  return [
    h("h3", {}, "Replies"),
    table(["Status", "Type", "Meaning"], statuses),
    all.filter(([status]) => status.startsWith("2")).map(fields),
    // The errors of one route all have one shape.
    failures.length > 0 && fields(["an error", failures[0][1]]),
  ];
}

const content = h("div.stack");
document.querySelector("main").append(content);
region(content, new AbortController().signal, async () => page(await call("openapi.json")));

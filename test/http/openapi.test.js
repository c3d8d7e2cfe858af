import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import Ajv from "ajv/dist/2020.js";
import { event } from "../support/collecting.js";
import { Mongod } from "../support/mongod.js";
import { routeTable } from "../support/route-table.js";
import { startBoth } from "../support/servers.js";

let mongod;
let db;
let server;
let api;

before(async () => {
  mongod = await Mongod.start();
  const database = mongod.database();
  db = database.db;
  server = await startBoth({ "mongo-url": database.url });
  api = (await server.get("/openapi.json")).body;
});
after(() => Promise.all([server.kill(), mongod.stop()]));

const resolved = (node) =>
  node?.$ref
    ?.split("/")
    .slice(1)
    .reduce((parent, key) => parent[key], api) ?? node;

function* operations() {
  for (const [path, { parameters = [], ...methods }] of Object.entries(api.paths)) {
    for (const [method, operation] of Object.entries(methods)) {
      yield {
        ...operation,
        path,
        method: method.toUpperCase(),
        parameters: [...parameters, ...(operation.parameters ?? [])].map(resolved),
      };
    }
  }
}

function assertFits(schema, value, what) {
  const ajv = new Ajv({ strict: false, validateFormats: false });
  assert.ok(ajv.validate({ allOf: [schema], components: api.components }, value), `${what}: ${ajv.errorsText()}`);
}

/** Calls an operation, and checks the reply against what is described for its status. */
async function call({ tags, path, method, parameters, responses }, values, body) {
  const url = new URL(
    path.replace(/\{(\w+)\}/g, (_, name) => values[name]),
    tags.at(-1) === "collector" ? server.url : server.evaluatorUrl,
  );
  const headers = { "content-type": "application/json" };
  for (const { name, in: place } of parameters.filter(({ name }) => values[name] !== undefined)) {
    if (place === "query") url.searchParams.set(name, values[name]);
    if (place === "header") headers[name] = values[name];
  }
  const reply = await server.request(method, url, body, headers);
  const what = `${method} ${path} answered ${reply.status} ${reply.text.slice(0, 200)}`;
  const described = resolved(responses[reply.status] ?? responses.default);
  assert.ok(described, what);
  const content = described.content?.[reply.headers.get("content-type")?.split(";")[0]];
  assert.ok(content || (!described.content && reply.text === ""), what);
  if (content?.schema) assertFits(content.schema, reply.body, what);
  for (const [name, { required, schema }] of Object.entries(described.headers ?? {})) {
    if (required || reply.headers.has(name)) assertFits(schema, reply.headers.get(name), what);
  }
  return { status: reply.status, what };
}

test("it describes every route and socket with its scope, and nothing else", async () => {
  const sockets = Object.entries(api["x-websockets"]).map(([path, socket]) => ({
    ...socket,
    path,
    method: "WebSocket",
  }));
  const described = [...operations(), ...sockets].flatMap((row) =>
    row.tags.map((tag) => `${tag} ${row.method} ${row.path} ${row["x-scope"]}`),
  );
  // Pages and files are public without being open to other sites, and are no part of the API.
  const served = (await routeTable(mongod.database().url))
    .filter(({ access, anyPage }) => access !== "public" || anyPage)
    .map((row) => `${row.server} ${row.method} ${row.path.replace(/:(\w+)/g, "{$1}")} ${row.access}`);
  assert.deepEqual(described.sort(), served.sort());
});

test("each operation succeeds with its examples, and answers as described", async () => {
  await db.createCollection("refused_events", { validator: { d: 0 } });
  const quarantined = async () => {
    await server.post("/1.0/event", event("refused", 1));
    return (await server.get("/admin/quarantine")).body.entries[0].id;
  };
  for (const operation of operations()) {
    const values = Object.fromEntries(operation.parameters.map(({ name, example }) => [name, example]));
    if (operation.path.startsWith("/admin/quarantine/")) values.id = await quarantined();
    if (operation.path.endsWith("/test")) {
      const rule = api.paths["/1.0/alerts/{id}"].put.requestBody.content["application/json"].example;
      await server.request("PUT", `${server.evaluatorUrl}/1.0/alerts/${values.id}`, rule);
    }
    const { schema, example } = operation.requestBody?.content["application/json"] ?? {};
    if (schema) assertFits(schema, example, `the example of ${operation.path}`);
    const { status, what } = await call(operation, values, example);
    assert.ok(status < 300, what);
  }
});

test("without what it requires, an operation fails as described", async () => {
  for (const operation of operations()) {
    const inPath = operation.parameters.filter((parameter) => parameter.in === "path");
    if (!operation.requestBody && operation.parameters.filter(({ required }) => required).length === inPath.length)
      continue;
    const values = Object.fromEntries(inPath.map(({ name, example }) => [name, example]));
    const { status, what } = await call(operation, values, operation.requestBody && "{");
    assert.equal(status, 400, what);
  }
});

import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { FrameSplitter } from "#lib/collector/ning/codecs/thrift/messages.js";
import { toEvent } from "#lib/document/document.js";
import { useCollector } from "../../support/collecting.js";
import { startCollector } from "../../support/servers.js";

const FIXTURES = new URL("../../fixtures/ning/", import.meta.url);

export const fixture = (name) => readFileSync(new URL(name, FIXTURES));

/** The fixtures whose names start so, each with what it holds, in the form that Cuboid gives such values. */
export function vectors(prefix) {
  const untag = (_, value) => {
    if (value?.$int)
      return BigInt.asIntN(64, BigInt(value.$int)) === BigInt(value.$int) ? BigInt(value.$int) : value.$int;
    if (value?.$unscaled) return Number(`${value.$unscaled}e-${value.$scale}`);
    return value?.$binary ?? value?.$float ?? value;
  };
  return readdirSync(FIXTURES)
    .filter((name) => name.startsWith(prefix) && !name.endsWith(".json"))
    .map((name) => ({
      name,
      bytes: fixture(name),
      ...JSON.parse(fixture(name.replace(/\.\w+$/, ".expected.json")), untag),
    }));
}

export const dataOf = ({ payload, fields }) =>
  payload ?? Object.fromEntries(fields.map(({ id, value }) => [`f${id}`, value]));

/** Gives a test file one mongod, and collectors on new databases that stop with their test. */
export function useCollectors() {
  const bench = useCollector(null);
  return Object.assign(bench, {
    async start(t, config = {}, database = bench.mongod.database()) {
      const collector = await startCollector({ "mongo-url": database.url, ...config });
      t.after(() => collector.kill());
      collector.database = database;
      /** The stored events of a type, in the order of their arrival. */
      collector.stored = async (type) => {
        const found = database.db.collection(`${type}_events`).find({}, { useBigInt64: true, sort: { _id: 1 } });
        return (await found.toArray()).map(toEvent);
      };
      collector.storedData = async (type) => (await collector.stored(type)).map(({ data }) => data);
      collector.quarantined = async () => {
        const { entries } = (await collector.get("/admin/quarantine")).body;
        const details = await Promise.all(entries.map(({ id }) => collector.get(`/admin/quarantine/${id}`)));
        return details.map(({ body }) => ({ ...body, input: Buffer.from(body.base64, "base64") }));
      };
      return collector;
    },
  });
}

/** Bytes from hex, buffers and arrays of them. */
export const bytes = (...parts) =>
  Buffer.concat(
    parts.flat().map((part) => (typeof part === "string" ? Buffer.from(part.replaceAll(" ", ""), "hex") : part)),
  );
export const int32 = (value) => bytes((value >>> 0).toString(16).padStart(8, "0"));
export const counted = (content) => bytes(int32(Buffer.byteLength(content)), Buffer.from(content));

export const thriftCall = (method, body = "00") => counted(bytes("80010001", counted(method), int32(1), body));
export const logCall = (entries) =>
  thriftCall(
    "Log",
    bytes(
      "0f 0001 0c",
      int32(entries.length),
      entries.map(([category, message]) => bytes("0b0001", counted(category), "0b0002", counted(message), "00")),
      "00",
    ),
  );

/** Sends bytes to the Scribe port, ends the connection, and resolves to the frames that came back. */
export async function scribe(collector, ...chunks) {
  const socket = connect({ port: collector.portOf("scribe"), host: "127.0.0.1", noDelay: true });
  const splitter = new FrameSplitter(2 ** 20);
  const frames = [];
  socket.on("data", (chunk) => frames.push(...splitter.push(chunk)));
  const closed = once(socket, "close").catch(() => undefined);
  for (const chunk of chunks) await new Promise((resolve) => socket.write(chunk, resolve));
  socket.end();
  await closed;
  return frames;
}

export const resultOf = (frame) => frame.readInt32BE(frame.length - 5);

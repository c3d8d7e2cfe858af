import { readFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type { Collection } from "mongodb";
import { within } from "../base/async.js";
import { InputError, messageOf } from "../base/errors.js";
import { replaceFile } from "../base/files.js";
import type { Log } from "../base/log.js";
import { parseJson, stringifyJson } from "../json/json.js";
import type { Store } from "../mongo/store.js";
import { type Checker, compileChecker } from "./checker.js";
import { NumberedFields, readSchema, type Schema } from "./schema.js";

/** A document of `cuboid_schemas`. The schema is text, as JSON Schema's keys start with `$`. */
interface SchemaDocument {
  _id: string;
  version: number;
  json: string;
}

interface KnownSchema {
  schema: Schema;
  fields: NumberedFields;
  checker?: Checker;
}

const FORMAT_VERSION = 1;
const REFRESH_MS = 2000;
const CHANGE_TIMEOUT_MS = 30_000;
const START_TIMEOUT_MS = 2000;

/** The schemas in MongoDB, as last seen. A copy on disk lets them hold through a restart during an outage. */
export class SchemaRegistry {
  private known = new Map<string, KnownSchema & { json: string }>();
  private adopted = "[]";
  private turn: Promise<unknown> = Promise.resolve();
  private closed = false;

  private constructor(
    private readonly store: Store,
    private readonly copyPath: string,
    private readonly log: Log,
  ) {}

  static async open(store: Store, copyPath: string, log: Log): Promise<SchemaRegistry> {
    const registry = new SchemaRegistry(store, copyPath, log);
    await readFile(copyPath, "utf8")
      .then((text) => registry.adopt(JSON.parse(text)))
      .catch(() => undefined);
    const first = registry.refresh();
    await within(START_TIMEOUT_MS, first);
    void first.then(() => registry.follow());
    return registry;
  }

  get(type: string): KnownSchema | undefined {
    return this.known.get(type);
  }

  get schemas(): Schema[] {
    return [...this.known.values()].map(({ schema }) => schema);
  }

  /** Checks all before it saves any. They apply here at once, and at other collectors with their next refresh. */
  async save(schemas: readonly Schema[]): Promise<void> {
    for (const { jsonSchema } of schemas) if (jsonSchema) compileChecker(jsonSchema);
    await this.change(async (collection) => {
      for (const schema of schemas) {
        const document = { version: FORMAT_VERSION, json: stringifyJson(schema) };
        await collection.replaceOne({ _id: schema.type }, document, { upsert: true });
      }
    });
  }

  /** Resolves to whether there was one. */
  remove(type: string): Promise<boolean> {
    return this.change(async (collection) => (await collection.deleteOne({ _id: type })).deletedCount > 0);
  }

  close(): void {
    this.closed = true;
  }

  private get collection(): Collection<SchemaDocument> {
    this.store.assertConnected();
    return this.store.db.collection("cuboid_schemas");
  }

  private async change<T>(work: (collection: Collection<SchemaDocument>) => Promise<T>): Promise<T> {
    try {
      const changed = work(this.collection).then((result) => this.refresh().then(() => result));
      return await within(CHANGE_TIMEOUT_MS, changed, () => {
        throw new Error(`no answer in ${CHANGE_TIMEOUT_MS / 1000} s`);
      });
    } catch (error) {
      throw new InputError(
        "unavailable",
        `unavailable: schemas can't be changed while MongoDB fails (${messageOf(error)})`,
      );
    }
  }

  private async follow(): Promise<void> {
    for (;;) {
      await sleep(REFRESH_MS, undefined, { ref: false });
      if (this.closed) return;
      await this.refresh();
    }
  }

  /** One at a time, so that an older reading never replaces a newer. The sink reports an outage. */
  private refresh(): Promise<unknown> {
    const read = async (): Promise<void> => {
      const documents = await this.collection.find().sort({ _id: 1 }).toArray();
      if (this.adopt(documents)) await replaceFile(this.copyPath, this.adopted);
    };
    this.turn = this.turn.then(read).catch(() => undefined);
    return this.turn;
  }

  /** Returns whether anything changed. */
  private adopt(documents: readonly SchemaDocument[]): boolean {
    const text = JSON.stringify(documents);
    if (text === this.adopted) return false;
    const previous = this.known;
    this.known = new Map();
    for (const { _id: type, version, json } of documents) {
      let entry = previous.get(type);
      try {
        if (version !== FORMAT_VERSION)
          throw new Error(`it has format ${version}, and this release reads ${FORMAT_VERSION}`);
        if (entry?.json !== json) entry = { ...compile(readSchema(parseJson(json), type)), json };
      } catch (error) {
        this.log.warn(`the stored schema of ${type} is ignored: ${messageOf(error)}`);
      }
      if (entry) this.known.set(type, entry);
    }
    this.adopted = text;
    return true;
  }
}

function compile(schema: Schema): KnownSchema {
  return {
    schema,
    fields: new NumberedFields(schema),
    checker: schema.jsonSchema && compileChecker(schema.jsonSchema),
  };
}

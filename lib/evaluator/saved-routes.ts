// Boards and alert rules are saved alike: under an id of the user's, each save naming the revision that it replaces.
import type { Request, Response } from "express";
import type { Collection, Filter, OptionalUnlessRequiredId } from "mongodb";
import { codeOf } from "../base/errors.js";
import { BodyReader, bodyText } from "../http/body.js";
import type { Caller } from "../http/caller.js";
import { sendJson } from "../http/replies.js";
import type { Route } from "../http/service.js";
import { excerpt, parseJson } from "../json/json.js";
import type { Json } from "../json/value.js";
import { DOCUMENT_FAULTS } from "../mongo/faults.js";
import type { Engine } from "../query/engine.js";
import { QueryError } from "../query/errors.js";
import { signalOf } from "./formats.js";
import { parametersOf } from "./query-routes.js";

export interface Saved {
  _id: string;
  name: string;
  /** Counts the saves, from 1. */
  revision: number;
  updated: Date;
  /** Those that its expressions name, for tokens that are limited to some. */
  types: string[];
}

interface SavedKind<Item extends Saved> {
  noun: "board" | "alert";
  collection: Collection<Item>;
  /** Checks a request's body. `revision` is the one that the sender has seen, or 0 for a new item. */
  read(body: Json, caller: Caller): Omit<Item, "_id" | "updated">;
  /** The items as replies show them, alone or in the list. */
  show(items: Item[], request: Request): object[] | Promise<object[]>;
  onChange?(): void;
}

const MAX_BYTES = 2 ** 20;
const TIMEOUT_MS = 30_000;

export const withId = <Item extends Saved>({ _id: id, types: _, ...item }: Item) => ({ id, ...item });

function idOf({ params: { id } }: Request): string {
  if (typeof id === "string" && /^[\w-]{1,64}$/.test(id)) return id;
  throw new QueryError("invalid_parameter", "invalid id", `${excerpt(id)} is not 1 to 64 letters, digits, _ and -`);
}

export class SavedItems<Item extends Saved> {
  private readonly bodies = new BodyReader(MAX_BYTES);

  constructor(
    private readonly engine: Engine,
    private readonly kind: SavedKind<Item>,
  ) {}

  get routes(): Route[] {
    const all = `/1.0/${this.kind.noun}s`;
    const one = `${all}/:id`;
    return [
      { method: "GET", path: all, access: "read", handle: this.list },
      { method: "GET", path: one, access: "read", handle: this.get },
      { method: "PUT", path: one, access: "write", handle: this.put },
      { method: "DELETE", path: one, access: "write", handle: this.remove },
    ];
  }

  async bodyOf(request: Request, response: Response): Promise<Json> {
    const body = await this.bodies.read(request, response).catch((error) => {
      throw error.code === "body_too_large"
        ? new QueryError("body_too_large", `${this.kind.noun} too large`, "it may have at most 1 MiB of JSON")
        : error;
    });
    return parseJson(bodyText(request, body));
  }

  /** The item that the request's path names. */
  async named(request: Request, caller: Caller): Promise<Item> {
    const id = idOf(request);
    const item = await this.find(id, caller);
    if (item) return item;
    throw new QueryError("not_found", "not found", `there is no ${this.kind.noun} ${id}`);
  }

  async answer(response: Response, work: () => Promise<unknown>): Promise<void> {
    sendJson(response, await this.engine.run(signalOf(response), work, TIMEOUT_MS));
  }

  private readonly list: Route["handle"] = (request, response, caller) =>
    this.answer(response, async () => {
      const all = (await this.kind.collection.find().toArray()) as Item[];
      const allowed = all.filter(({ types }) => types.every((type) => caller.mayUse(type)));
      return this.kind.show(
        allowed.sort((a, b) => a.name.localeCompare(b.name, "en")),
        request,
      );
    });

  private readonly get: Route["handle"] = (request, response, caller) => {
    idOf(request);
    return this.answer(response, async () => (await this.kind.show([await this.named(request, caller)], request))[0]);
  };

  private readonly put: Route["handle"] = async (request, response, caller) => {
    const id = idOf(request);
    const given = this.kind.read(await this.bodyOf(request, response), caller);
    for (const type of given.types) caller.requireType(type);
    await this.answer(response, async () => {
      const stored = await this.find(id, caller);
      if ((stored?.revision ?? 0) !== given.revision) throw this.conflict(id, stored);
      const item = { _id: id, ...given, revision: given.revision + 1, updated: new Date() } as Item;
      if (!(await this.save(item))) throw this.conflict(id, await this.find(id, caller));
      this.kind.onChange?.();
      return (await this.kind.show([item], request))[0];
    });
  };

  private readonly remove: Route["handle"] = (request, response, caller) => {
    const id = idOf(request);
    const revision = parametersOf(request).text("revision") ?? "";
    if (!/^[1-9]\d{0,14}$/.test(revision)) {
      const message = `give the revision of the ${this.kind.noun} that you mean to delete`;
      throw new QueryError("invalid_parameter", "invalid revision", message);
    }
    return this.answer(response, async () => {
      await this.named(request, caller);
      const { deletedCount } = await this.kind.collection.deleteOne({
        _id: id,
        revision: Number(revision),
      } as Filter<Item>);
      if (deletedCount === 0) throw this.conflict(id, await this.find(id, caller));
      this.kind.onChange?.();
      return { deleted: id };
    });
  };

  /** A token for some types reaches only the items that keep to them. */
  private async find(_id: string, caller: Caller): Promise<Item | null> {
    const item = (await this.kind.collection.findOne({ _id } as Filter<Item>)) as Item | null;
    for (const type of item?.types ?? []) caller.requireType(type);
    return item;
  }

  /** Stores an item only if it follows the stored revision directly, and tells whether it did. */
  private async save(item: Item): Promise<boolean> {
    const { collection } = this.kind;
    const previous = { _id: item._id, revision: item.revision - 1 } as Filter<Item>;
    if (item.revision > 1) return (await collection.replaceOne(previous, item)).matchedCount === 1;
    try {
      await collection.insertOne(item as OptionalUnlessRequiredId<Item>);
      return true;
    } catch (error) {
      if (codeOf(error) === DOCUMENT_FAULTS.DuplicateKey) return false;
      throw error;
    }
  }

  private conflict(id: string, stored: Item | null): QueryError {
    const { noun } = this.kind;
    const message = stored
      ? `the ${noun} ${id} is at revision ${stored.revision}; read it again, and send that revision`
      : `the ${noun} ${id} has been deleted`;
    return new QueryError("conflict", `${noun} changed`, message, { revision: stored?.revision ?? 0 });
  }
}

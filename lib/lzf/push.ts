import { Writable } from "node:stream";
import { checkBytes, type DecompressOptions, type LimitOptions } from "./options.js";
import { AutoDecoder } from "./stream/auto-decoder.js";
import type { Coder, Output } from "./stream/coder.js";
import { GzipDecoder } from "./stream/gzip.js";
import { LzfDecoder } from "./stream/lzf-decoder.js";

export interface PushHandler {
  /** Takes plain bytes, which it may keep. Returning false stops the decoding; any other result is ignored. */
  onData(bytes: Buffer): unknown;
  /** Called by `complete`, unless that fails. */
  onEnd?(): void;
}

export interface PushDecoder {
  /** Decodes what it can of input cut at any byte. Returns false once the handler has stopped it. */
  feed(bytes: Uint8Array): boolean;
  /** Fails if the input ended inside a chunk, unless the handler had stopped it. */
  complete(): void;
}

/** A push decoder over node:zlib, which works on another thread. Await each call before the next. */
export interface AsyncPushDecoder {
  feed(bytes: Uint8Array): Promise<boolean>;
  complete(): Promise<void>;
}

/** What the two kinds of push decoder share: when they may be called, and how a stop or a failure lasts. */
class Session {
  stopped = false;
  completed = false;
  #busy = false;
  #failure: { error: unknown } | undefined;
  readonly #handler: PushHandler;

  constructor(handler: PushHandler) {
    if (typeof handler?.onData !== "function") throw new TypeError("handler.onData must be a function");
    this.#handler = handler;
  }

  enter(): void {
    if (this.#failure) throw this.#failure.error;
    if (this.completed) throw new Error("the push decoder is complete and takes no more input");
    if (this.#busy) throw new Error("the push decoder is still busy with an earlier call");
    this.#busy = true;
  }

  deliver(bytes: Buffer): boolean {
    this.stopped = this.#handler.onData(bytes) === false;
    return !this.stopped;
  }

  leave(): boolean {
    this.#busy = false;
    return !this.stopped;
  }

  fail(error: unknown): never {
    this.#failure = { error };
    throw error;
  }

  complete(): void {
    this.completed = true;
    this.#handler.onEnd?.();
  }
}

export function createPushDecoder(handler: PushHandler, options: DecompressOptions = {}): PushDecoder {
  const decoder = new LzfDecoder(options);
  const session = new Session(handler);
  const run = (produce: () => Iterable<Buffer>): boolean => {
    session.enter();
    try {
      if (!session.stopped) for (const plain of produce()) if (!session.deliver(plain)) break;
    } catch (error) {
      session.fail(error);
    }
    return session.leave();
  };
  return {
    feed(bytes) {
      checkBytes("input", bytes);
      return run(() => decoder.write(bytes));
    },
    complete() {
      if (session.completed) return;
      run(() => decoder.end());
      session.complete();
    },
  };
}

function pushThrough(decoder: Coder, handler: PushHandler): AsyncPushDecoder {
  const session = new Session(handler);
  const run = async (produce: () => Output): Promise<boolean> => {
    session.enter();
    try {
      if (!session.stopped) for await (const plain of produce()) if (!session.deliver(plain)) break;
    } catch (error) {
      decoder.close?.();
      session.fail(error);
    }
    if (session.stopped) decoder.close?.();
    return session.leave();
  };
  return {
    async feed(bytes) {
      checkBytes("input", bytes);
      return run(() => decoder.write(bytes));
    },
    async complete() {
      if (session.completed) return;
      await run(() => decoder.end());
      decoder.close?.();
      session.complete();
    },
  };
}

export function createGzipPushDecoder(handler: PushHandler, options: LimitOptions = {}): AsyncPushDecoder {
  return pushThrough(new GzipDecoder(options), handler);
}

/** Decodes LZF or gzip, whichever the input starts as. */
export function createAutoPushDecoder(handler: PushHandler, options: DecompressOptions = {}): AsyncPushDecoder {
  return pushThrough(new AutoDecoder(options), handler);
}

/** A sink that feeds a push decoder, and completes it at the end. */
export function toWritable(decoder: PushDecoder | AsyncPushDecoder): Writable {
  const settle = (step: () => unknown, done: (error?: Error) => void): void =>
    void Promise.resolve()
      .then(step)
      .then(() => done(), done);
  return new Writable({
    write: (bytes, _encoding, done) => settle(() => decoder.feed(bytes), done),
    final: (done) => settle(() => decoder.complete(), done),
  });
}

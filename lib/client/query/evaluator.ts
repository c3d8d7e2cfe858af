import { once } from "node:events";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { codeOf, messageOf } from "../../base/errors.js";
import { parseJson } from "../../json/json.js";
import { membersOf } from "../transports/transport.js";
import { ServerClock } from "./clock.js";
import { type CallOptions, QueryClientError, type QueryClientOptions } from "./types.js";

export interface Reply {
  headers: IncomingMessage["headers"];
  /** Can be read once. Leaving it early ends the request. */
  lines: AsyncGenerator<string, void>;
}

const DEFAULT_TIMEOUT_MS = 150_000;

/** Requests to one evaluator. Each fault is a QueryClientError, or the reason of the caller's signal. */
export class Evaluator {
  readonly clock = new ServerClock();
  readonly base: string;
  readonly timeout: number;
  readonly access: { headers: Record<string, string>; ca?: string | Buffer };

  constructor(url: string, { token, ca, timeout = DEFAULT_TIMEOUT_MS }: QueryClientOptions) {
    const parsed = URL.parse(url);
    if (!parsed || !/^https?:$/.test(parsed.protocol))
      throw new TypeError("a query client needs an http: or https: URL, such as http://127.0.0.1:1081");
    if (!(timeout >= 1 && timeout < 2 ** 31)) throw new RangeError("timeout must be a number from 1, below 2 ** 31");
    this.base = parsed.origin + parsed.pathname.replace(/\/+$/, "");
    this.timeout = timeout;
    this.access = { headers: token ? { Authorization: `Bearer ${token}` } : {}, ca };
  }

  async get(path: string, { signal, onNotice, ...parameters }: CallOptions & Record<string, unknown>): Promise<Reply> {
    signal?.throwIfAborted();
    const url = new URL(this.base + path);
    for (const [name, value] of Object.entries(parameters))
      if (value !== undefined) url.searchParams.set(name, value instanceof Date ? value.toISOString() : String(value));
    const request = (url.protocol === "https:" ? https : http).get(url, { ...this.access, signal });
    // An error after the response has come surfaces where that is read.
    request.on("error", () => undefined);

    // Only the time spent waiting counts, so a slow reader is not taken for a silent evaluator.
    const waitFor = async <Result>(work: Promise<Result>): Promise<Result> => {
      let silent = false;
      const timer = setTimeout(() => {
        silent = true;
        request.destroy();
      }, this.timeout);
      try {
        return await work;
      } catch (error) {
        signal?.throwIfAborted();
        throw this.away(silent ? `silent for ${this.timeout} ms` : String(codeOf(error) ?? messageOf(error)));
      } finally {
        clearTimeout(timer);
      }
    };

    const [response] = (await waitFor(once(request, "response"))) as [IncomingMessage];
    const { headers, statusCode = 0 } = response;
    const lines = linesOf(response, waitFor);
    this.clock.note(headers.date);
    if (headers["cuboid-notice"]) onNotice?.(String(headers["cuboid-notice"]));
    if (statusCode === 200 && headers["content-type"]?.includes("json")) return { headers, lines };
    let body = "";
    for await (const line of lines) body += line;
    throw this.refusal(membersOf(body), statusCode);
  }

  async json<Body>(path: string, parameters: CallOptions & Record<string, unknown>): Promise<Body> {
    let body = "";
    for await (const line of (await this.get(path, parameters)).lines) body += line;
    return parseJson(body) as Body;
  }

  away(cause: string): QueryClientError {
    return Object.assign(new QueryClientError("unavailable", `no answer from ${this.base} (${cause})`), { cause });
  }

  refusal(reply: { error?: unknown; message?: unknown; position?: number }, status?: number): QueryClientError {
    const isTransient = status !== undefined && (status >= 500 || status === 429);
    const said = [reply.error, reply.message].filter(Boolean).join(": ");
    const misdirected = `${this.base} answered ${status}${isTransient ? "" : "; is that an evaluator's address?"}`;
    const message = said && status !== 404 && status !== 405 ? said : misdirected;
    return new QueryClientError(isTransient ? "unavailable" : "refused", message, status, reply.position);
  }
}

async function* linesOf(
  response: IncomingMessage,
  waitFor: <Result>(work: Promise<Result>) => Promise<Result>,
): AsyncGenerator<string, void> {
  const pieces: AsyncIterator<string> = response.setEncoding("utf8")[Symbol.asyncIterator]();
  let rest = "";
  try {
    for (let piece = await waitFor(pieces.next()); !piece.done; piece = await waitFor(pieces.next())) {
      const lines = piece.value.split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop() as string;
      yield* lines;
    }
    if (rest) yield rest;
  } finally {
    response.destroy();
  }
}

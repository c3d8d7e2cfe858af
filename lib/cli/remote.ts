import { type Command, InvalidArgumentError, Option } from "commander";
import { parseDuration } from "../base/duration.js";
import { codeOf, messageOf } from "../base/errors.js";
import { parseJson, stringifyJson } from "../json/json.js";
import { isObject, type Json } from "../json/value.js";
import { CommandError, EXIT } from "./exit.js";

export const DEFAULT_URLS = { collector: "http://127.0.0.1:1080", evaluator: "http://127.0.0.1:1081" };

type ServerName = keyof typeof DEFAULT_URLS;

export interface RemoteOptions {
  url: string;
  token?: string;
  /** How long the server may be away or silent, in ms. */
  timeout: number;
  /** The request can be made twice, and is made again when fetch or a proxy won't wait any longer for its answer. */
  repeatable?: boolean;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;
const PROBE_MS = 3000;

/** Gives a command `--url`, `--token` and `--timeout` for the server that it talks to. */
export function withRemote(command: Command, server: ServerName, timeout = "30s"): Command {
  return command
    .addOption(new Option("--url <url>", `the ${server}'s address`).env("CUBOID_URL").default(DEFAULT_URLS[server]))
    .addOption(new Option("--token <token>", "a token, if the server asks for one").env("CUBOID_TOKEN"))
    .addOption(
      new Option("--timeout <duration>", `give up once the ${server} has been away or silent this long`)
        .argParser((text) => Math.min(Math.max(parseMilliseconds(text), 1), LONGEST_TIMER_MS))
        .default(parseMilliseconds(timeout), timeout),
    )
    .hook("preAction", async () => {
      if (command.getOptionValueSource("url") === "cli") return;
      const isShared = command.getOptionValueSource("url") === "env";
      const url = process.env[variableFor(server)] || (isShared && (await findServer(server, command.opts())));
      if (url) command.setOptionValue("url", url);
    });
}

const variableFor = (server: ServerName): string => `CUBOID_${server.toUpperCase()}_URL`;

/** CUBOID_URL may name either server. If it names the other one, that tells the port of this one. */
export async function findServer(server: ServerName, options: RemoteOptions): Promise<string> {
  const ask = async (url: string): Promise<URLSearchParams> => {
    const signal = AbortSignal.timeout(Math.min(options.timeout, PROBE_MS));
    const answer = await fetch(`${url}/openapi.json`, { method: "HEAD", signal }).catch(() => undefined);
    return new URLSearchParams(answer?.headers.get("cuboid-servers") ?? "");
  };
  const base = baseOf(options);
  const given = await ask(base);
  if ((given.get("self") ?? server) === server) return base;
  const sibling = Object.assign(new URL(base), { port: given.get(server) }).origin;
  // Behind a proxy, the ports that a server knows mean nothing here.
  const found = new URL(base).port === given.get(String(given.get("self"))) ? await ask(sibling) : undefined;
  if (found?.get("self") === server && found.get("store") === given.get("store")) return sibling;
  const message = `CUBOID_URL names the ${given.get("self")}, and no ${server} of its store answers beside it`;
  throw new CommandError(`${message}; set ${variableFor(server)}, or give --url`, EXIT.unavailable);
}

export function parseMilliseconds(text: string): number {
  // A bare number could be meant as seconds.
  const duration = /[a-z]$|^0$/.test(text) ? parseDuration(text) : undefined;
  if (duration && "ms" in duration) return duration.ms;
  throw new InvalidArgumentError("Give a length of time with its unit, such as 500ms, 30s or 5m.");
}

export function parseCount(text: string): number {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number from 1.");
}

/** The server's address with its scheme, and no last slash. */
export function baseOf({ url, token = "" }: RemoteOptions): string {
  const base = url.includes("://") ? url : `http://${url}`;
  if (!/^https?:/.test(base) || !URL.canParse(base))
    throw new CommandError(`--url must be an address such as ${DEFAULT_URLS.collector}`, EXIT.usage);
  if (/[^ -~]/.test(token)) throw new CommandError("--token must be printable ASCII, on one line", EXIT.usage);
  return base.replace(/\/+$/, "");
}

export function noAnswer(base: string, cause: string): CommandError {
  const hint = /cert/i.test(cause)
    ? "to trust your own authority, name its PEM file in NODE_EXTRA_CA_CERTS"
    : "is the server running, and is --url right?";
  return new CommandError(`no answer from ${base} (${cause.trim()}); ${hint}`, EXIT.unavailable);
}

/** Calls a JSON route. Any answer but a success, or one of `alsoAccept`, ends the command with the server's words. */
export async function call<T = Json>(
  options: RemoteOptions,
  method: string,
  path: string,
  body?: unknown,
  alsoAccept: readonly number[] = [],
): Promise<T> {
  const { token, timeout } = options;
  const base = baseOf(options);
  const again = (): Promise<T> => call(options, method, path, body, alsoAccept);
  const began = Date.now();
  const watch = watchForSilence(base, timeout);
  let response: Response;
  let text: string;
  try {
    response = await fetch(base + path, {
      method,
      headers: { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) },
      body: body === undefined ? undefined : stringifyJson(body),
      signal: watch.signal,
    });
    text = await response.text();
  } catch (error) {
    const cause = (error as Error).cause ?? error;
    if (options.repeatable && codeOf(cause) === "UND_ERR_HEADERS_TIMEOUT") return again();
    throw noAnswer(base, String(codeOf(cause) ?? messageOf(cause)));
  } finally {
    watch.stop();
  }
  // A request that outlasted the timeout means that the server answered the probes meanwhile.
  if (options.repeatable && response.status === 504 && Date.now() - began > timeout) return again();
  const reply = response.headers.get("content-type")?.includes("json") ? parseJson(text) : undefined;
  if (reply !== undefined && (response.ok || alsoAccept.includes(response.status))) return reply as T;
  const fallback = `${base} answered ${response.status} to ${path}; the collector and the evaluator have different ports`;
  const isTransient = response.status >= 500 || response.status === 429;
  const hint = response.status === 401 ? "; check --token or CUBOID_TOKEN" : "";
  throw new CommandError(
    isObject(reply) && reply.error ? [reply.error, reply.message].filter(Boolean).join(": ") + hint : fallback,
    isTransient ? EXIT.unavailable : EXIT.failed,
  );
}

const PROBES_PER_TIMEOUT = 4;

/**
 * A signal that aborts once a server has given no sign of life for `timeout` ms. An index or a flush may rightly take
 * far longer than that, so meanwhile the server is asked for something that needs no token and no database.
 */
function watchForSilence(base: string, timeout: number): { signal: AbortSignal; stop(): void } {
  const controller = new AbortController();
  const { signal } = controller;
  const deadline = setTimeout(() => controller.abort(new Error(`silent for ${timeout / 1000} s`)), timeout);
  const probe = async (): Promise<void> => {
    const answer = await fetch(`${base}/openapi.json`, { method: "HEAD", signal }).catch(() => undefined);
    // A proxy answers 502 or 504 for a server that doesn't.
    if (answer && answer.status < 500 && !signal.aborted) deadline.refresh();
  };
  const probing = setInterval(probe, timeout / PROBES_PER_TIMEOUT);
  return {
    signal,
    stop() {
      clearTimeout(deadline);
      clearInterval(probing);
      controller.abort();
    },
  };
}

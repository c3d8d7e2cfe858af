import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Child } from "./child.js";
import { scratchFolder } from "./scratch.js";

export const binPath = (name) => fileURLToPath(new URL(`../../bin/${name}`, import.meta.url));

// A loaded machine must not turn `stored` into `spooled`.
const TEST_CONFIG = { "http-port": 0, "udp-port": 0, "evaluator-port": 0, "acknowledge-timeout": "60s" };

/** A real `cuboid collector`, `evaluator` or `serve`, with free ports and a data-dir of its own. */
export class Server extends Child {
  /** `wrapper` is a command that runs Node, and `nodeArgs` go before the script, which is `bin`. */
  constructor(
    command,
    config,
    { args = [], nodeArgs = [], wrapper = [], bin = binPath("cuboid"), env, ...options } = {},
  ) {
    const settings = { ...TEST_CONFIG, "data-dir": scratchFolder(), ...config };
    if (!["mongo-url", "mongo-port", "mongo-embedded"].some((key) => key in settings)) {
      throw new Error("a test names its own database, and never uses one that happens to run on this machine");
    }
    const file = join(scratchFolder(), "config.json");
    writeFileSync(file, JSON.stringify(settings));
    const [program, ...rest] = [...wrapper, process.execPath, ...nodeArgs, bin, command, "--config", file, ...args];
    super(program, rest, { env: { ...process.env, ...env }, ...options });
    this.command = command;
    this.config = settings;
  }

  /** The log so far. */
  get lines() {
    return this.stdout
      .split("\n")
      .slice(0, -1)
      .filter((line) => line[0] === "{")
      .map((line) => JSON.parse(line));
  }

  /** Waits until it listens, and sets `url` and `wsUrl` (the collector's, if both run), `evaluatorUrl` and `urls`. */
  async ready() {
    const count = this.command === "serve" ? 2 : 1;
    await this.printed(() => this.lines.filter((line) => line.urls).length === count);
    const announced = this.lines.filter((line) => line.urls);
    this.urls = announced.flatMap((line) => line.urls);
    this.url = this.urls[0];
    this.wsUrl = this.url?.replace("http", "ws");
    this.evaluatorUrl = announced.find((line) => line.server === "evaluator")?.urls[0];
    return this;
  }

  /** The port of a listener such as "udp". */
  portOf(scheme) {
    return Number(new URL(this.urls.find((url) => url.startsWith(`${scheme}:`))).port);
  }

  /** Resolves to `{status, headers, text, body}`. An object or array as `body` is sent as JSON. */
  async request(method, path, body, headers = {}) {
    const raw = body === undefined || typeof body === "string" || body instanceof Uint8Array;
    const response = await fetch(new URL(path, this.url), { method, headers, body: raw ? body : JSON.stringify(body) });
    const text = await response.text();
    const isJson = text && /^application\/json\b/.test(response.headers.get("content-type"));
    return { status: response.status, headers: response.headers, text, body: isJson ? JSON.parse(text) : undefined };
  }

  get(path, headers) {
    return this.request("GET", path, undefined, headers);
  }

  post(path, body, headers) {
    return this.request("POST", path, body, headers);
  }

  /** Sends events to a collector, and fails unless they are acknowledged as stored. */
  async put(events, headers) {
    const reply = await this.post("/1.0/event/put", events, headers);
    const acknowledged = reply.headers.get("cuboid-acknowledged");
    if (acknowledged !== "stored") throw new Error(`not stored: ${reply.status} ${acknowledged} ${reply.text}`);
    return reply;
  }
}

export const startCollector = (config, options) => new Server("collector", config, options).ready();
export const startEvaluator = (config, options) => new Server("evaluator", config, options).ready();
export const startBoth = (config, options) => new Server("serve", config, options).ready();

/** Runs a command to its end, and resolves to `{code, stdout, stderr}`. */
export async function cuboid(args, { input = "", env, ...options } = {}) {
  const child = new Child(process.execPath, [binPath("cuboid"), ...args], {
    env: { ...process.env, ...env },
    ...options,
  });
  child.process.stdin.end(input);
  return { code: await child.exited, stdout: child.stdout, stderr: child.stderr };
}

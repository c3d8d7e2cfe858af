import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";
import { hostname } from "node:os";
import { InputError } from "../base/errors.js";
import { excerpt } from "../json/json.js";
import { AddressList, clientAddress, isLoopback, plainAddress } from "./addresses.js";
import { Caller } from "./caller.js";
import type { Guarded } from "./service.js";
import { credentialOf, type Token, Tokens } from "./tokens.js";

export interface GuardSettings {
  host: string;
  tokens: readonly Token[];
  "cors-origins": readonly string[];
  "allowed-hosts": readonly string[];
  "trusted-proxies": readonly string[];
  "rate-limit": number | null;
}

interface Identity {
  token?: Token;
  /** The page, if it is one, has shown that it knows the token. */
  vouched: boolean;
}

const PROXY_HEADERS = ["x-forwarded-for", "x-real-ip", "forwarded", "via"];
const hostnameOf = (url: string): string => URL.parse(url)?.hostname.replace(/^\[|\]$/g, "") ?? "";
const isLocalName = (name: string): boolean => isLoopback(name) || name.endsWith(".localhost");

/** Decides who may use each route and socket. */
export class Guard {
  private readonly tokens?: Tokens;
  private readonly proxies: AddressList;
  private readonly rateLimit?: RateLimit;
  private readonly ownNames: Set<string>;

  constructor(private readonly settings: GuardSettings) {
    if (settings.tokens.length) this.tokens = new Tokens(settings.tokens);
    if (settings["rate-limit"]) this.rateLimit = new RateLimit(settings["rate-limit"]);
    this.proxies = new AddressList(settings["trusted-proxies"]);
    const names = [
      hostname(),
      settings.host,
      ...settings["allowed-hosts"],
      ...settings["cors-origins"].map(hostnameOf),
    ];
    this.ownNames = new Set(names.map((name) => name.toLowerCase()));
    if (settings["cors-origins"].includes("*")) this.ownNames.add("*");
  }

  /** Throws an InputError of status 401, 403 or 429 for a request that may not pass. */
  admit(request: IncomingMessage, route: Guarded): Caller {
    const credential = this.tokens && credentialOf(request);
    const token = credential && this.tokens?.find(credential.secret);
    const identity = { token, vouched: token !== undefined && !credential?.ambient };
    const mayRead = (): boolean => !this.refusal(request, { access: "read" }, identity);
    const caller = new Caller(clientAddress(request, this.proxies), mayRead, token);
    if (route.access !== "public" && this.delayFor(caller)) {
      throw new InputError(
        "too_many_requests",
        `too many requests: rate-limit is ${this.rateLimit?.perSecond} a second`,
      );
    }
    const refusal = this.refusal(request, route, identity);
    if (refusal) throw refusal;
    return caller;
  }

  /** Counts a request or message, and returns the milliseconds by which it is early. */
  delayFor(caller: Caller): number {
    return this.rateLimit?.take(caller.token ?? caller.address) ?? 0;
  }

  /** Whether the page behind a request, if any, may see the answer. With tokens, the token decides and not the site. */
  sharesWithPage(request: IncomingMessage, route: Guarded): boolean {
    if (route.access === "admin") return false;
    return route.anyPage || (this.tokens !== undefined && route.access !== "public") || this.isTrustedPage(request);
  }

  private refusal(request: IncomingMessage, route: Guarded, { token, vouched }: Identity): InputError | undefined {
    const forbidden = (cause: string): InputError => new InputError("forbidden", `forbidden: ${cause}`);
    const { origin, host, "sec-fetch-site": site = "none" } = request.headers;
    if (this.tokens && route.access !== "public") {
      if (!token)
        return new InputError("unauthorized", "unauthorized: send a valid token as Bearer, as Basic or as ?token=");
      if (!token.scopes.includes(route.access)) return forbidden(`this token lacks the scope ${route.access}`);
    }
    if (route.access === "admin") {
      if (origin || site !== "none") return forbidden("a web page can't use the admin routes");
      if (!this.tokens && !isLocalCaller(request)) return forbidden("the admin routes need a token or a local caller");
    }
    if (route.anyPage || vouched) return undefined;
    if (!this.tokens && !this.isOwnName(route, host)) {
      return forbidden(`this server doesn't know itself as ${excerpt(host)}; add the name to allowed-hosts`);
    }
    if (this.isTrustedPage(request)) return undefined;
    return forbidden(`pages on ${excerpt(origin)} may only post events; add the site to cors-origins`);
  }

  /** DNS rebinding gives another site's page our address under that site's name, which always has a dot. */
  private isOwnName({ access }: Guarded, host = "localhost"): boolean {
    const name = hostnameOf(`http://${host}`);
    if (this.ownNames.has("*") && access !== "admin") return true;
    return name !== "" && (!name.includes(".") || isIP(name) > 0 || isLocalName(name) || this.ownNames.has(name));
  }

  private isTrustedPage({ headers: { origin, host } }: IncomingMessage): boolean {
    if (origin === undefined) return true;
    const listed = this.settings["cors-origins"];
    if (listed.includes("*") || listed.includes(origin)) return true;
    return isLocalName(hostnameOf(origin)) || (host !== undefined && URL.parse(origin)?.host === host.toLowerCase());
  }
}

function isLocalCaller({ socket, headers }: IncomingMessage): boolean {
  const peer = plainAddress(socket.remoteAddress);
  const onThisMachine = isLoopback(peer) || peer === plainAddress(socket.localAddress);
  return onThisMachine && !PROXY_HEADERS.some((name) => name in headers);
}

const SWEEP_MS = 10_000;

/** Allows each client a rate, and a burst of one second's worth. */
class RateLimit {
  /** When each client will have its whole burst again. */
  private readonly refilledAt = new Map<unknown, number>();
  private sweptAt = 0;

  constructor(readonly perSecond: number) {}

  /** Counts a request and returns 0, or returns the milliseconds until one is allowed. */
  take(client: unknown): number {
    const now = performance.now();
    if (now - this.sweptAt > SWEEP_MS) {
      for (const [idle, time] of this.refilledAt) if (time < now) this.refilledAt.delete(idle);
      this.sweptAt = now;
    }
    const debt = Math.max((this.refilledAt.get(client) ?? 0) - now, 0) + 1000 / this.perSecond;
    if (debt > 1000) return debt - 1000;
    this.refilledAt.set(client, now + debt);
    return 0;
  }
}

import { hash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { queryOf } from "./target.js";

export const SCOPES = ["write", "read", "admin"] as const;
export type Scope = (typeof SCOPES)[number];

export interface Token {
  token: string;
  scopes: Scope[];
  /** Without it, every type. */
  types?: string[];
}

interface Credential {
  secret: string;
  /** A browser may add Basic credentials by itself, so they don't show that the page knows them. */
  ambient: boolean;
}

export function credentialOf(request: IncomingMessage): Credential | undefined {
  const [, scheme = "", value = ""] = /^(\w+) +(.+)$/.exec(request.headers.authorization ?? "") ?? [];
  if (scheme.toLowerCase() === "bearer") return { secret: value, ambient: false };
  const inUrl = queryOf(request).get("token");
  if (inUrl) return { secret: inUrl, ambient: false };
  if (scheme.toLowerCase() !== "basic") return undefined;
  const [user, ...password] = Buffer.from(value, "base64").toString().split(":");
  return { secret: password.join(":") || user, ambient: true };
}

export class Tokens {
  private readonly digests: [Buffer, Token][];

  constructor(tokens: readonly Token[]) {
    this.digests = tokens.map((token) => [hash("sha256", token.token, "buffer"), token]);
  }

  /** Compares digests, and all of them, so that the time taken says nothing about any token. */
  find(secret: string): Token | undefined {
    const offered = hash("sha256", secret, "buffer");
    return this.digests.filter(([digest]) => timingSafeEqual(digest, offered))[0]?.[1];
  }
}

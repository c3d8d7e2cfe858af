import type { Outgoing } from "../queue.js";

/** A collector's answer, in HTTP's terms. */
export interface Answer {
  status: number;
  error?: string;
  /** The event that it refused, if it names one. */
  index?: number;
  /** The type that the token is not for. */
  type?: string;
  retryAfterMs?: number;
  /** How many of the events are older than their retention keeps. */
  expired?: number;
}

/** One way to one collector. It has one request open at a time. */
export interface Transport {
  /** Rejects if no answer comes, or when the signal aborts. */
  send(batch: Outgoing, signal: AbortSignal): Promise<Answer>;
  close(): void;
}

export interface Target {
  /** Of the route for putting events. */
  url: URL;
  headers: Record<string, string>;
  ca?: string | Buffer;
}

/** The members of a JSON reply, or none if something else answered, such as a proxy. */
export function membersOf(text: string): Partial<Answer> & { key?: string; acknowledged?: string } {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return {};
  }
}

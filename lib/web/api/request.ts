import type { ErrorCode } from "../../base/errors.js";
import { setClock } from "../time/clock.js";
import type { Span } from "../time/range.js";
import { readJson } from "./json.js";
import { session } from "./token.js";

const TRIES_WHEN_LIMITED = 5;

export class ApiError extends Error {
  constructor(
    message: string,
    /** Absent unless it was the evaluator that answered. */
    readonly code?: ErrorCode,
    /** Where an expression goes wrong. */
    readonly position?: number,
  ) {
    super(message);
  }
}

export interface Call {
  method?: "PUT" | "POST" | "DELETE";
  query?: Record<string, string | number | undefined>;
  body?: unknown;
  signal?: AbortSignal;
}

/** Relative to the page, so that it holds wherever the evaluator is mounted. */
export const urlOf = (route: string): URL => new URL(`1.0/${route}`, location.origin + location.pathname);

export async function exchange<Body>(route: string, call: Call = {}): Promise<{ body: Body; headers: Headers }> {
  const { method, query = {}, body, signal } = call;
  const { token } = session.value;
  const url = urlOf(route);
  for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, String(value));
  const headers = new Headers(token ? { Authorization: `Bearer ${token}` } : {});
  if (body !== undefined) headers.set("Content-Type", "application/json");
  const unreachable = (): never => {
    throw new ApiError("The evaluator can't be reached.");
  };
  const send = () =>
    fetch(url, { method, headers, signal, cache: "no-store", body: JSON.stringify(body) }).catch(unreachable);
  let response = await send();
  // A board asks for all its charts at once, which may be more than rate-limit allows in a second.
  for (let tries = 1; response.status === 429 && tries < TRIES_WHEN_LIMITED; tries++) {
    await new Promise((resolve) => setTimeout(resolve, 1000 * (1 + Math.random())));
    response = await send();
  }
  setClock(Date.parse(response.headers.get("Date") ?? ""));
  const text = await response.text().catch(unreachable);
  if (response.ok) return { body: readJson(text) as Body, headers: response.headers };
  if (response.status === 401 && token === session.value.token)
    session.set({ token, asking: token ? "refused" : "needed" });
  throw errorIn(text, response.status);
}

export const request = async <Body>(route: string, call?: Call): Promise<Body> =>
  (await exchange<Body>(route, call)).body;

function errorIn(text: string, status: number): ApiError {
  try {
    const { error, code, message, position } = JSON.parse(text);
    const whole = message ? `${error}: ${message}` : error;
    return new ApiError(whole[0].toUpperCase() + whole.slice(1), code, position);
  } catch {
    // A proxy's page, and not the evaluator's JSON.
    return new ApiError(`The server answered with status ${status}.`);
  }
}

/** Why an answer is empty, if the evaluator knows. */
export const noticeIn = (headers: Headers): string | undefined =>
  headers
    .get("Cuboid-Notice")
    ?.replace(/\\u([\da-f]{4})/g, (_, digits) => String.fromCharCode(Number.parseInt(digits, 16)))
    .replace(/^./, (first) => first.toUpperCase());

export const endsOf = ({ start, stop }: Span) => ({ start: new Date(start).toJSON(), stop: new Date(stop).toJSON() });

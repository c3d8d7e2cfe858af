import { type ErrorCode, InputError } from "../base/errors.js";

/** A query that can't be answered. The reply's `error` is a fixed text, as Cube's clients expect; `message` explains. */
export class QueryError extends InputError {
  constructor(code: ErrorCode, title: string, message: string, details: Record<string, unknown> = {}) {
    super(code, title, { message, ...details });
  }
}

import { InputError } from "../base/errors.js";

/** A query that can't be answered. The reply's `error` is a fixed text, as Cube's clients expect; `message` explains. */
export class QueryError extends InputError {
  constructor(title: string, message: string, status = 400, details: Record<string, unknown> = {}) {
    super(title, status, { message, ...details });
  }
}

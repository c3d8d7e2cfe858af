/** Every error that a user's program can be told, with its HTTP status. A released code never changes. */
export const ERROR_CODES = {
  invalid_request: 400,
  invalid_body: 400,
  invalid_text: 400,
  invalid_json: 400,
  invalid_event: 400,
  invalid_type: 400,
  invalid_time: 400,
  invalid_id: 400,
  invalid_property: 400,
  schema_violation: 400,
  invalid_schema: 400,
  invalid_board: 400,
  invalid_alert: 400,
  invalid_expression: 400,
  invalid_parameter: 400,
  not_confirmed: 400,
  too_many_buckets: 400,
  too_many_groups: 400,
  query_too_large: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  conflict: 409,
  body_too_large: 413,
  event_too_large: 413,
  too_deep: 413,
  too_many_types: 413,
  unknown_encoding: 415,
  too_many_requests: 429,
  cancelled: 499,
  internal: 500,
  unavailable: 503,
  database_unavailable: 503,
  busy: 503,
  timed_out: 504,
} as const;

export type ErrorCode = keyof typeof ERROR_CODES;

/** A fault in what a user sent or asked, or a reason not to serve it now. The message is meant for them. */
export class InputError extends Error {
  override readonly name = "InputError";
  readonly status: number;

  constructor(
    readonly code: ErrorCode,
    message: string,
    /** Further members of the error's JSON reply. */
    readonly details: Readonly<Record<string, unknown>> = {},
  ) {
    super(message);
    this.status = ERROR_CODES[code];
  }
}

/** A fault in the settings or the machine that the operator can mend. It is shown as one line, with no stack. */
export class SetupError extends Error {
  override readonly name = "SetupError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` that Node and the MongoDB driver put on their errors. */
export function codeOf(error: unknown): string | number | undefined {
  return (error as { code?: string | number } | undefined)?.code;
}

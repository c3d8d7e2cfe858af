/** A fault in what a user sent or asked. The message is meant for them, and the status is HTTP's. */
export class InputError extends Error {
  override readonly name = "InputError";
  constructor(
    message: string,
    readonly status = 400,
    /** Further members of the error's JSON reply. */
    readonly details: Readonly<Record<string, unknown>> = {},
  ) {
    super(message);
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

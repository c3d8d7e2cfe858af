import { InputError } from "../base/errors.js";
import type { Token } from "./tokens.js";

/** Who sent a request, as far as the guard can tell. */
export class Caller {
  constructor(
    /** The client's address: the one that a trusted proxy names, or else the peer's. */
    readonly address: string,
    /** Whether a `read` route would let it in, for public routes that tell a reader more. */
    readonly mayRead: () => boolean,
    readonly token?: Token,
  ) {}

  mayUse(type: string): boolean {
    return this.token?.types?.includes(type) ?? true;
  }

  requireType(type: string): void {
    if (!this.mayUse(type))
      throw new InputError("forbidden", `forbidden: this token is not for the type ${type}`, { type });
  }

  /** For what concerns all types at once. */
  requireEveryType(): void {
    if (this.token?.types)
      throw new InputError("forbidden", "forbidden: this needs a token that is not limited to some types");
  }
}

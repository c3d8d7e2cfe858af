import { InputError, messageOf } from "./errors.js";

/** A regular expression from a setting or a route. It may start with Java's `(?i)`. */
export function compilePattern(pattern: string): RegExp {
  try {
    return pattern.startsWith("(?i)") ? new RegExp(pattern.slice("(?i)".length), "i") : new RegExp(pattern);
  } catch (error) {
    throw new InputError("invalid_parameter", `invalid pattern: ${messageOf(error)}`);
  }
}

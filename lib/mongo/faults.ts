import { MongoServerError } from "mongodb";

// MongoDB's codes for a server that is busy, stopping, changing its primary, moving chunks, out of space or not
// letting us in. Each can end without any change to what we send.
const PASSING = new Set<unknown>([
  1, 6, 7, 8, 11, 13, 18, 24, 46, 50, 63, 64, 79, 82, 83, 89, 91, 100, 109, 112, 117, 133, 134, 146, 150, 175, 189, 202,
  215, 237, 249, 262, 317, 358, 365, 371, 384, 391, 402, 462, 8000, 9001, 10058, 10107, 11600, 11601, 11602, 13388,
  13435, 13436, 14031,
]);

const FORBIDDEN: unknown[] = [13, 8000];

/** Whether our user may not do this, by MongoDB's rules or by those of Atlas. */
export function isForbidden(error: unknown): boolean {
  return error instanceof MongoServerError && FORBIDDEN.includes(error.code);
}

export function isPassingCode(code: unknown): boolean {
  return PASSING.has(code);
}

/** Whether MongoDB understood the operation and will refuse it again. */
export function isRefusal(error: unknown): error is MongoServerError {
  return error instanceof MongoServerError && error.name !== "MongoWriteConcernError" && !isPassingCode(error.code);
}

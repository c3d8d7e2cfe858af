/** The fixed bounds of a query. docs/ask/evaluator.md lists them beside those that can be set. */
export const LIMITS = {
  expressionLength: 32_768,
  nesting: 32,
  terms: 256,
  reductions: 32,
  fields: 32,
  /** Events or buckets in one reply over HTTP. */
  page: 10_000,
  /** Buckets in one request over a WebSocket. */
  buckets: 1_000_000,
  /** Groups in a reply. */
  groups: 1_000,
  /** Groups that an alert judges. */
  windowGroups: 100_000,
  /** Buckets times groups in a reply. */
  rows: 2_000_000,
} as const;

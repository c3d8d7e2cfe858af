/** The widths, in milliseconds, of the spans that cache entries cover. Each divides the next. */
export const TIERS = [1e4, 6e4, 3e5, 36e5, 864e5] as const;

/** The start of the span of this width that holds the time. */
export function spanStart(time: number, width: number): number {
  return Math.floor(time / width) * width;
}

export const DAY = TIERS[4];

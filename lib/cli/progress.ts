import { printable, withoutCredentials } from "../base/log.js";

const REDRAW_MS = 100;
const CLEAR_LINE = "\r\x1b[K";
const BAR_WIDTH = 20;

/** A line for the user on standard error. It takes the place of a progress bar, which is drawn again below. */
export function notify(message: string): void {
  process.stderr.write(`${process.stderr.isTTY ? CLEAR_LINE : ""}${printable(withoutCredentials(message))}\n`);
}

/** Shows how far some work has come, if standard error is a terminal. */
export class ProgressBar {
  private drawnAt = Number.NEGATIVE_INFINITY;

  /** `share` runs from 0 to 1, and is NaN where the whole is unknown. */
  show(share: number, text: string): void {
    if (!process.stderr.isTTY || performance.now() - this.drawnAt < REDRAW_MS) return;
    this.drawnAt = performance.now();
    const done = Math.min(share, 1);
    const filled = "█".repeat(Math.round(done * BAR_WIDTH) || 0).padEnd(BAR_WIDTH, "░");
    const bar = Number.isNaN(share) ? "" : `${filled} ${String(Math.floor(done * 100)).padStart(3)}%  `;
    // A line that wraps could not be cleared.
    process.stderr.write(CLEAR_LINE + (bar + printable(text)).slice(0, (process.stderr.columns || 80) - 1));
  }

  hide(): void {
    if (Number.isFinite(this.drawnAt)) process.stderr.write(CLEAR_LINE);
  }
}

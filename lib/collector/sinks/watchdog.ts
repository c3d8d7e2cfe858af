import type { Sink } from "./sink.js";

const TICKS = 10;

/**
 * Pings a sink while a write is slow, and calls `frozen` each time that it has been silent for `silenceMs`.
 * It counts ticks and not time, so that a stall of our own is not blamed on the sink. Returns what stops it.
 */
export function watchForFreeze(sink: Sink, silenceMs: number, frozen: () => void): () => void {
  let silentTicks = 0;
  let pinging = false;
  const timer = setInterval(() => {
    if (!sink.ping) return;
    if (++silentTicks % (TICKS + 1) === 0) frozen();
    if (pinging) return;
    pinging = true;
    sink.ping().then(
      () => {
        silentTicks = 0;
        pinging = false;
      },
      () => {
        pinging = false;
      },
    );
  }, silenceMs / TICKS).unref();
  return () => clearInterval(timer);
}

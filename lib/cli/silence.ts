const PROBES_PER_TIMEOUT = 4;

/**
 * A signal that aborts once a server has given no sign of life for `timeout` ms. An index or a flush may rightly take
 * far longer than that, so meanwhile the server is asked for something that needs no token and no database.
 */
export function watchForSilence(base: string, timeout: number): { signal: AbortSignal; stop(): void } {
  const controller = new AbortController();
  const { signal } = controller;
  const deadline = setTimeout(() => controller.abort(new Error(`silent for ${timeout / 1000} s`)), timeout);
  const probe = async (): Promise<void> => {
    const answer = await fetch(`${base}/openapi.json`, { method: "HEAD", signal }).catch(() => undefined);
    // A proxy answers 502 or 504 for a server that doesn't.
    if (answer && answer.status < 500 && !signal.aborted) deadline.refresh();
  };
  const probing = setInterval(probe, timeout / PROBES_PER_TIMEOUT);
  return {
    signal,
    stop() {
      clearTimeout(deadline);
      clearInterval(probing);
      controller.abort();
    },
  };
}

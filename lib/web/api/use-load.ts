import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";

export interface Loaded<Data> {
  data?: Data;
  /** Of the last attempt. Data from an earlier attempt with the same inputs stays. */
  error?: Error;
  /** The inputs have changed, and `data` is still that of the old ones. */
  stale: boolean;
  reload(): void;
}

const HIDDEN_CHECK_MS = 500;

/** Loads whenever the inputs change, and again `everyMs` after each attempt while the tab is visible. */
export function useLoad<Data>(
  load: (signal: AbortSignal) => Promise<Data>,
  inputs: unknown[],
  everyMs?: number | ((data?: Data) => number),
): Loaded<Data> {
  const subject = useMemo<{ data?: Data }>(() => ({}), inputs);
  const [result, setResult] = useState<{ subject?: object; data?: Data; error?: Error }>({});
  const [attempt, setAttempt] = useState(0);
  const started = useRef<unknown[]>([]);

  useLayoutEffect(() => {
    const controller = new AbortController();
    let timer: number | undefined;
    const later = (ms: number): void => {
      timer = setTimeout(() => (document.hidden ? later(HIDDEN_CHECK_MS) : run()), ms);
    };
    const repeat = (): void => {
      if (everyMs) later(typeof everyMs === "number" ? everyMs : everyMs(subject.data));
    };
    const run = async (): Promise<void> => {
      const outcome = await load(controller.signal).then(
        (data) => ({ data }),
        (error: Error) => ({ data: subject.data, error }),
      );
      if (controller.signal.aborted) return;
      subject.data = outcome.data;
      setResult({ subject, ...outcome });
      repeat();
    };
    // A change of pace alone, such as a pause, is no reason to load at once.
    const onlyPaceChanged = started.current[0] === subject && started.current[1] === attempt && "data" in subject;
    started.current = [subject, attempt];
    if (onlyPaceChanged) repeat();
    else void run();
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, [subject, attempt, everyMs]);

  const stale = result.subject !== subject;
  return { data: result.data, error: stale ? undefined : result.error, stale, reload: () => setAttempt((n) => n + 1) };
}

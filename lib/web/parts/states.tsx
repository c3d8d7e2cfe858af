import type { ComponentChildren, VNode } from "preact";
import type { Loaded } from "../api/use-load.js";

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="state">
      <strong>{title}</strong>
      <div class="muted">{children}</div>
    </div>
  );
}

export function Notice({ children }: { children: ComponentChildren }): VNode {
  return (
    <p class="notice" role="status">
      {children}
    </p>
  );
}

/** By the states of collectors, sinks and alerts. Any other is bad. */
const TONES: Record<string, string> = {
  ...{ ok: "ok", ready: "ok", resolved: "ok", building: "waiting" },
  ...{ degraded: "warn", paused: "warn", pending: "warn", stopped: "", "no-data": "", muted: "" },
};

export const Badge = ({ state }: { state: string }): VNode => (
  <span class={`badge ${TONES[state] ?? "bad"}`}>{state}</span>
);

export function Problem({ message, onRetry }: { message?: string; onRetry?(): void }): VNode | null {
  if (!message) return null;
  return (
    <div class="problem" role="alert">
      <span>{message}</span>
      {onRetry && (
        <button type="button" onClick={onRetry}>
          Try again
        </button>
      )}
    </div>
  );
}

/** Shows that data is on its way, or why it isn't. When a refresh fails, the last data stays under the error. */
export function Await<Data>({
  loaded,
  children,
}: {
  loaded: Loaded<Data>;
  children(data: Data): ComponentChildren;
}): VNode {
  const { data, error, reload } = loaded;
  return (
    <>
      <Problem message={error?.message} onRetry={reload} />
      {data !== undefined ? children(data) : !error && <div class="state loading" role="status" aria-label="Loading" />}
    </>
  );
}

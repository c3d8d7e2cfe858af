import type { ComponentChildren, VNode } from "preact";
import { ApiError } from "../api/request.js";
import { Editor } from "../expression/editor.js";
import { attempt, parseMetric } from "../expression/language.js";
import { useDraft } from "../expression/use-draft.js";
import { Builder } from "./builder.js";

interface Props {
  expression: string;
  types: string[];
  /** Of running it. */
  error?: Error;
  onRun(expression: string): void;
  /** Stands beside the text. */
  children?: ComponentChildren;
}

/** One metric, as text and as controls. */
export function MetricEditor({ expression, types, error, onRun, children }: Props): VNode {
  const [draft, setDraft] = useDraft(expression);
  const typed = attempt(parseMetric, draft).tree;
  const metric = typed ?? attempt(parseMetric, expression).tree;
  const isRefused = draft === expression && error instanceof ApiError && error.position !== undefined;
  const run = (text: string): void => {
    setDraft(text);
    onRun(text);
  };
  return (
    <div class="metric">
      <div class="metric-text">
        <Editor
          language="metric"
          text={draft}
          types={types}
          refusal={isRefused ? { message: error.message, position: error.position } : undefined}
          onInput={setDraft}
          onRun={() => typed && run(draft)}
        />
        {children}
      </div>
      {metric && <Builder metric={metric} types={types} onChange={run} />}
    </div>
  );
}

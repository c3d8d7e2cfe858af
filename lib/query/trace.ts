import { byStart, type Range, subtract, within } from "./time/ranges.js";

export type Origin = "results" | "columns" | "index" | "scan" | "empty";

export interface Step extends Range {
  expression: string;
  source: Origin;
  ms: number;
}

/** Where each part of an answer came from. A step is given the time since the step before. */
export class Trace {
  readonly steps: Step[] = [];
  private expression = "";
  private firstStep = 0;
  private isBuilding = false;
  private built: Range[] = [];
  private lastAt = performance.now();

  begin(expression: string): void {
    this.expression = expression;
    this.built = [];
    this.firstStep = this.steps.length;
    this.lastAt = performance.now();
  }

  add(origin: Origin, { start, stop }: Range): void {
    if (this.isBuilding) return;
    const source = origin === "columns" && within(this.built, { start, stop }).length ? "scan" : origin;
    const ms = performance.now() - this.lastAt;
    this.lastAt += ms;
    const last = this.steps.length > this.firstStep ? this.steps.at(-1) : undefined;
    if (last?.source === source && last.stop === start) {
      last.stop = stop;
      last.ms += ms;
    } else this.steps.push({ expression: this.expression, source, start, stop, ms });
  }

  /** Runs a build, whose own reading is no step. What it stored counts as scanned when it is then read. */
  async asScan(build: () => Promise<Range[]>): Promise<Range[]> {
    this.isBuilding = true;
    this.built = await build().finally(() => {
      this.isBuilding = false;
    });
    return this.built;
  }

  /** Puts the current expression's steps in time order, with the stretches between them as empty. */
  end(range: Range): void {
    const steps = this.steps.splice(this.firstStep).sort(byStart);
    const empty = subtract([range], steps).map(
      (gap): Step => ({ ...gap, expression: this.expression, source: "empty", ms: 0 }),
    );
    for (const step of [...steps, ...empty].sort(byStart)) this.steps.push(step);
  }
}

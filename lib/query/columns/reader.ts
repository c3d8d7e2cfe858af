// The rows of some ranges for a question, which builds the columns that it finds missing.
import { DAY } from "../../event/tiers.js";
import { bytesOf, type Manifest } from "../../mongo/manifests.js";
import type { Source } from "../source.js";
import { survey } from "../survey.js";
import { intersect, type Range, subtract, union, within } from "../time/ranges.js";
import type { Slice } from "./block.js";
import { build } from "./build.js";
import { type Plan, planFor, slicesOf, type Wants } from "./plan.js";
import { type Need, Selection } from "./selection.js";

/** What is newer than this is still filling, and left to the builder. */
const SETTLED_MS = 60_000;
/** With more or wider marks than these, a question patches the parts rather than read around them once more. */
const MANY_MARKS = 4000;
const WIDE_MARK_MS = 60_000;

export interface Request extends Omit<Wants, "selection"> {
  needs: Need[];
  /** Whatever else the columns hold is read too. */
  everything?: boolean;
}

const wantsOf = (request: Request): Wants => ({ ...request, selection: Selection.of(request.needs, request) });

/** `lost` names a part that has just been found to lack a blob. Most often a patch has replaced it. */
export async function* readSlices(
  source: Source,
  ranges: Range[],
  request: Request,
  lost?: string,
): AsyncGenerator<Slice> {
  const wants = wantsOf(request);
  const manifests = await source.listManifests(ranges);
  let plan = await planFor(source, manifests, ranges, wants, lost);
  const { due, empty } = await dueIn(source, plan, manifests, ranges, request);
  const wanted = request.needs.filter(([, depth]) => depth !== "texts");
  const discard = [...plan.lost, ...plan.lacking].filter((part) => within(due, part).length).map(({ name }) => name);
  const { trace } = source.query;
  const built = due.length ? await trace.asScan(() => build(source, { ranges: due, discard, wanted })) : [];
  if (built.length) plan = await planFor(source, await source.listManifests(ranges), ranges, wants, lost);
  const segments = subtract(plan.segments, empty);
  if (segments.some(({ reading }) => !reading)) source.query.engine.onUnbuilt?.(source.type);
  yield* slicesOf(source, segments, wants, (again, part) => readSlices(source, union(again), request, part.name));
}

/** The ranges that are worth building now, and those that have turned out to hold no event. */
async function dueIn(source: Source, plan: Plan, manifests: Manifest[], ranges: Range[], { needs }: Request) {
  if (!source.usesCache) return { due: [], empty: [] };
  const settled = within(plan.gaps, { start: -Infinity, stop: source.query.now - SETTLED_MS });
  const days = await survey(
    source,
    settled.map((gap) => ({ ...gap, tier: DAY })),
  );
  const occupied = intersect(settled, union(days));
  const marks = intersect(union(manifests.flatMap(({ marks }) => marks)), ranges);
  const heavy = marks.length > MANY_MARKS ? marks : marks.filter(({ start, stop }) => stop - start > WIDE_MARK_MS);
  // All the text of an event is not worth a second copy.
  const lacking = needs.some(([, depth]) => depth === "texts") ? [] : plan.lacking;
  const full = manifests.filter((manifest) => bytesOf(manifest) >= source.columnRoom);
  const due = union([...subtract(occupied, full), ...subtract(heavy, plan.gaps), ...lacking, ...plan.lost]);
  return { due, empty: subtract(settled, occupied) };
}

import { EACH, type Path } from "../language/syntax.js";

/** With more positions than this, a path's spellings are too many to list. */
const MAX_POSITIONS = 6;

/** What is read at a path: only its kind and its scalars, an object's whole value too, or all the text below it. */
export type Depth = "scalars" | "whole" | "texts";
export type Need = [path: Path, depth: Depth];

export const isPosition = (segment: string | number): boolean => /^(0|[1-9]\d*)$/.test(String(segment));

/** The fields that are needed, as a tree of names. An array's elements have the selection of the array. */
export class Selection {
  readonly members = new Map<string, Selection>();
  whole = false;
  texts = false;
  /** Every member that fits in a block is taken too. */
  everything = false;

  static of(needs: readonly Need[], { everything = false } = {}): Selection {
    const root = new Selection();
    root.everything = everything;
    for (const [path, depth] of needs) root.add(path, depth);
    return root;
  }

  private add(path: Path, depth: Depth): void {
    let ends = new Set<Selection>([this]);
    for (const segment of path) {
      if (segment === EACH) continue;
      // A position picks an array's element, or else names an object's member.
      const stay = isPosition(segment) ? [...ends].slice(0, 2 ** MAX_POSITIONS) : [];
      ends = new Set([...stay, ...[...ends].map((end) => end.member(String(segment)))]);
    }
    for (const end of ends) if (depth !== "scalars") end[depth] = true;
  }

  private member(name: string): Selection {
    const member = this.members.get(name) ?? new Selection();
    this.members.set(name, member);
    return member;
  }
}

import type { ComponentChildren, VNode } from "preact";
import type { Filter } from "../expression/language.js";
import { negated } from "../expression/rewrite.js";
import { Menu } from "./popover.js";

interface Props {
  /** What the events with this value pass. Without any, the value is only shown. */
  filters: Filter[];
  onFilter?(filters: Filter[]): void;
  tabIndex?: number;
  children: ComponentChildren;
}

/** A value that can be clicked to keep or exclude its events. */
export function FilterMenu({ filters, onFilter, tabIndex, children }: Props): VNode {
  if (!onFilter || filters.length === 0) return <>{children}</>;
  const actions = { "Keep only this": () => onFilter(filters), "Exclude this": () => onFilter(negated(filters)) };
  const title = typeof children === "string" ? children : undefined;
  return <Menu class="value" title={title} label={children} tabIndex={tabIndex} actions={actions} />;
}

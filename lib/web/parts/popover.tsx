import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { Icon, type IconName } from "./icon.js";

interface Trigger {
  icon?: IconName;
  label?: ComponentChildren;
  /** For a button whose label doesn't say what it is. */
  name?: string;
  class?: string;
  title?: string;
  /** -1 where the keyboard has a shorter way to the same. */
  tabIndex?: number;
}

interface Props extends Trigger {
  children(close: () => void): ComponentChildren;
}

const MARGIN_PX = 8;

/** The panel is fixed to the window, so that no cell or list that holds the button cuts it off. */
function placeBeside(panel: HTMLElement, button: HTMLElement): void {
  const { left, top, bottom } = button.getBoundingClientRect();
  const { clientWidth, clientHeight } = document.documentElement;
  const fit = (wanted: number, most: number): string => `${Math.max(Math.min(wanted, most - MARGIN_PX), MARGIN_PX)}px`;
  const height = panel.offsetHeight;
  const goesAbove = bottom + height + MARGIN_PX > clientHeight && top > height;
  panel.style.left = fit(left, clientWidth - panel.offsetWidth);
  panel.style.top = fit(goesAbove ? top - height - 4 : bottom + 4, clientHeight - height);
}

/** A button with a panel, which Escape or a move elsewhere closes. */
export function Popover({ icon, label, name, class: look, title, tabIndex, children }: Props): VNode {
  const [open, setOpen] = useState(false);
  const button = useRef<HTMLButtonElement>(null);
  const panel = useRef<HTMLDivElement>(null);
  const close = (): void => {
    setOpen(false);
    button.current?.focus();
  };

  useLayoutEffect(() => {
    const element = panel.current;
    if (!element) return;
    const position = (): void => placeBeside(element, button.current as HTMLElement);
    position();
    element.querySelector<HTMLElement>("button:enabled, select, input")?.focus();
    const listening = new AbortController();
    const { signal } = listening;
    const onOutside = ({ target }: Event) => element.parentElement?.contains(target as Node) || setOpen(false);
    for (const type of ["pointerdown", "focusin"]) addEventListener(type, onOutside, { signal });
    for (const type of ["scroll", "resize"]) addEventListener(type, position, { signal, capture: true });
    addEventListener("keydown", ({ key }) => key === "Escape" && close(), { signal });
    return () => listening.abort();
  }, [open]);

  return (
    <div class="popover">
      <button
        ref={button}
        type="button"
        class={look}
        title={title}
        tabIndex={tabIndex}
        aria-label={name}
        aria-expanded={open}
        onClick={() => setOpen(!open)}
      >
        {icon && <Icon name={icon} />}
        {label}
      </button>
      {open && (
        <div ref={panel} class="popup">
          {children(close)}
        </div>
      )}
    </div>
  );
}

/** By their labels. One that is false is not offered. */
type Actions = Record<string, false | undefined | (() => void)>;

export function Menu({ actions, ...trigger }: Trigger & { actions: Actions }): VNode {
  const items = (close: () => void) =>
    Object.entries(actions).map(
      ([label, act]) =>
        act && (
          <button
            key={label}
            type="button"
            class="item"
            onClick={() => {
              close();
              act();
            }}
          >
            {label}
          </button>
        ),
    );
  return <Popover {...trigger}>{items}</Popover>;
}

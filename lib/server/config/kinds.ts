import { isIP } from "node:net";
import { isObject } from "../../json/value.js";

/** A kind of value. It comes as JSON from a file, and as text from a flag or the environment. */
export interface Kind<T> {
  /** Completes "must be …". */
  wanted: string;
  /** Stands for the value in the help. */
  placeholder: string;
  /** Returns undefined for a value that isn't of this kind. */
  read(value: unknown): T | undefined;
  /** A default as the help and the docs spell it, where that isn't its JSON. */
  show?(value: T): string;
  /** For a valid value that is probably not what was meant, completes "KEY …". */
  doubt?(value: unknown): string | undefined;
}

export interface Key<T> {
  kind: Kind<T>;
  default: T;
  help: string;
  /** Keeps the value out of error messages. */
  secret?: boolean;
}

export function key<T>(kind: Kind<T>, fallback: NoInfer<T>, help: string): Key<T> {
  return { kind, default: fallback, help };
}

export function shownDefault<T>({ kind, default: fallback }: Key<T>): string {
  return fallback !== null && kind.show ? kind.show(fallback) : JSON.stringify(fallback);
}

export function secret<T>(plain: Key<T>): Key<T> {
  return { ...plain, secret: true };
}

export const text: Kind<string> = {
  wanted: "a string that isn't empty",
  placeholder: "text",
  read: (value) => (typeof value === "string" && value ? value : undefined),
};

const BOOLEANS = new Map(
  Object.entries({ true: true, on: true, yes: true, 1: true, false: false, off: false, no: false, 0: false }),
);
export const boolean: Kind<boolean> = {
  wanted: "true or false",
  placeholder: "true|false",
  read: (value) => BOOLEANS.get(String(value).toLowerCase()),
};

function quantity(wanted: string, placeholder: string, min: number, max: number, units: object = {}): Kind<number> {
  const factors = new Map(Object.entries({ "": 1, ...units }));
  return {
    wanted,
    placeholder,
    read(value) {
      const parts =
        typeof value === "object" ? null : /^\s*(\d+(?:\.\d+)?(?:e\d+)?) ?([a-z]*)\s*$/i.exec(String(value));
      const amount = parts ? Number(parts[1]) * (factors.get(parts[2].toLowerCase()) ?? Number.NaN) : Number.NaN;
      const whole = parts?.[2] ? Math.round(amount) : amount;
      return Number.isInteger(whole) && whole >= min && whole <= max ? whole : undefined;
    },
    show(value) {
      const [unit, factor] = [...factors].findLast(([, factor]) => value >= factor && value % factor === 0) ?? ["", 1];
      return value / factor + unit.replace(/^(\w)ib$/, (_, prefix) => `${prefix.toUpperCase()}iB`);
    },
  };
}

export function integer(min: number, max = Number.MAX_SAFE_INTEGER): Kind<number> {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return quantity(`a whole number ${range}`, "n", min, max);
}

export const port = quantity("a port from 0 to 65535", "port", 0, 65535);

const BYTE_UNITS = {
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  tb: 1e12,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
  tib: 2 ** 40,
};
export const bytes = quantity('a size in bytes, or such as "32MiB"', "size", 1, Number.MAX_SAFE_INTEGER, BYTE_UNITS);

const TIME_UNITS = { ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5 };
// Node's timers overflow at 2^31 ms.
export const duration: Kind<number> = {
  ...quantity('up to 24 days, in ms or such as "30s"', "time", 1, 2 ** 31 - 1, TIME_UNITS),
  doubt: (value) =>
    Number(value) > 0 && Number(value) < 1000 ? `is ${value} milliseconds; for seconds, write ${value}s` : undefined,
};

export function oneOf<const T extends string>(...choices: T[]): Kind<T> {
  return {
    wanted: `one of ${choices.join(", ")}`,
    placeholder: choices.join("|"),
    read: (value) => choices.find((choice) => choice === value),
  };
}

export function orOff<T>(kind: Kind<T>): Kind<T | null> {
  return {
    ...kind,
    wanted: `${kind.wanted}, or null (off)`,
    read: (value) => (value === null || value === "off" || value === "null" || value === "" ? null : kind.read(value)),
  };
}

function fromJsonText(value: unknown): unknown {
  try {
    return typeof value === "string" ? JSON.parse(value) : value;
  } catch {
    return undefined;
  }
}

// The comma in a pattern's {1,3} doesn't separate items.
const BETWEEN_ITEMS = /,(?!\d*\})/;

/** A JSON array, or text with commas between the items. */
export function listOf<T>(kind: Kind<T>): Kind<T[]> {
  return {
    wanted: `a list in which each is ${kind.wanted}`,
    placeholder: "list",
    read(value) {
      if (value === null || value === "" || value === "off") return [];
      let items = fromJsonText(value);
      if (!Array.isArray(items) && typeof value === "string")
        items = value.split(BETWEEN_ITEMS).map((item) => item.trim());
      const list = Array.isArray(items) ? items.map((item) => kind.read(item)) : [undefined];
      return list.includes(undefined) ? undefined : (list as T[]);
    },
  };
}

export const object: Kind<Record<string, unknown>> = {
  wanted: "a JSON object",
  placeholder: "json",
  read(value) {
    const parsed = fromJsonText(value);
    return isObject(parsed) ? parsed : undefined;
  },
};

export const addressRange: Kind<string> = {
  wanted: "an IP address or a range such as 192.0.2.0/24",
  placeholder: "address",
  read(value) {
    const [, address = "", prefix = "0"] = /^([^/]+)(?:\/(\d+))?$/.exec(String(value)) ?? [];
    return isIP(address) && Number(prefix) <= (isIP(address) === 4 ? 32 : 128) ? String(value) : undefined;
  },
};

export function urlOf(value: string, schemes: readonly string[]): string | undefined {
  const url = URL.parse(value);
  try {
    // A broken escape would otherwise fail later, far from the setting.
    decodeURIComponent(`${url?.username}${url?.password}${url?.pathname}`);
  } catch {
    return undefined;
  }
  return url?.hostname && schemes.includes(url.protocol) ? value : undefined;
}

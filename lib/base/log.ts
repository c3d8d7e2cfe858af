export const LOG_LEVELS = ["debug", "info", "warn", "error", "silent"] as const;
type LogLevel = (typeof LOG_LEVELS)[number];
type Fields = Record<string, unknown>;

const QUIET_MS = 60_000;
const MAX_SUBJECTS = 20;

/** Lines for people on a terminal, and JSON Lines for everything else. */
export class Log {
  private readonly topics = new Map<string, { subjects: Set<string>; withheld: number }>();

  constructor(
    private readonly level: LogLevel = "info",
    private readonly output: { isTTY?: boolean; write(line: string): unknown } = process.stdout,
  ) {}

  /** The message is composed only if it will be shown. */
  debug(compose: () => string): void {
    if (this.showsDebug) this.write("debug", compose());
  }

  get showsDebug(): boolean {
    return this.level === "debug";
  }

  info(message: string, fields?: Fields): void {
    this.write("info", message, fields);
  }

  warn(message: string, fields?: Fields): void {
    this.write("warn", message, fields);
  }

  error(message: string, fields?: Fields): void {
    this.write("error", message, fields);
  }

  /** A warning that input can provoke. In a minute, a topic shows its first few subjects once each, and then a count. */
  warnSparingly(topic: string, subject: string, message: string): void {
    let state = this.topics.get(topic);
    if (!state) {
      const started = { subjects: new Set<string>(), withheld: 0 };
      state = started;
      this.topics.set(topic, started);
      setTimeout(() => {
        this.topics.delete(topic);
        if (started.withheld) this.warn(`${topic}: ${started.withheld} more in the last minute`);
      }, QUIET_MS).unref();
    }
    if (state.subjects.has(subject) || state.subjects.size > MAX_SUBJECTS) {
      state.withheld++;
      return;
    }
    state.subjects.add(subject);
    this.warn(state.subjects.size > MAX_SUBJECTS ? `${message} (further ones are only counted for a minute)` : message);
  }

  private write(level: LogLevel, text: string, fields?: Fields): void {
    if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(this.level)) return;
    const time = new Date().toISOString();
    const message = withoutCredentials(text);
    const line = this.output.isTTY
      ? `${time.slice(11, 19)} ${level.padEnd(5)} ${printable(message)}`
      : JSON.stringify({ time, level, message, ...fields });
    this.output.write(`${line}\n`);
  }
}

export function withoutCredentials(text: string): string {
  return text.replace(/\b([a-z][a-z+]{1,15}:\/\/)\S*@/gi, "$1");
}

/** Keeps users' text from moving a terminal's cursor or forging a line. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

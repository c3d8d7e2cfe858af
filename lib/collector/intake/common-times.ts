import { parseCommonIso } from "../../event/time.js";
import { BYTE, type JsonBytes, Repetition } from "../../json/bytes.js";

const { QUOTE, DOT, ZERO } = BYTE;
const [ZULU] = Buffer.from("Z");
const MINUTE_BYTES = '"2026-01-05T09:30:'.length;
const TIME_BYTES = '"2026-01-05T09:30:00.000Z"'.length;
const MINUTE = 60_000;

/** Reads times as Date's toISOString writes them. Most lie in the minute of the one before, and then need no string. */
export class CommonTimes {
  private readonly sameMinute: Repetition;
  private minute = 0;

  constructor(private readonly json: JsonBytes) {
    this.sameMinute = new Repetition(json);
  }

  /** Passes such a time, if one comes next. */
  take(): number | undefined {
    const { json } = this;
    const { bytes, at } = json;
    if (bytes[at] !== QUOTE || bytes[at + TIME_BYTES - 1] !== QUOTE) return undefined;
    const time = this.sameMinute.take() ? this.inSameMinute(at) : this.inNewMinute(at);
    json.at = time === undefined ? at : at + TIME_BYTES;
    return time;
  }

  private inSameMinute(start: number): number | undefined {
    const { bytes } = this.json;
    const at = start + MINUTE_BYTES;
    let ms = 0;
    for (let offset = 0; offset < "00.000".length; offset++) {
      const digit = bytes[at + offset] - ZERO;
      if (offset === 2) continue;
      if (digit < 0 || digit > 9) return undefined;
      ms = ms * 10 + digit;
    }
    return ms < MINUTE && bytes[at + 2] === DOT && bytes[at + 6] === ZULU ? this.minute + ms : undefined;
  }

  private inNewMinute(start: number): number | undefined {
    const time = parseCommonIso(this.json.bytes.toString("latin1", start + 1, start + TIME_BYTES - 1));
    if (time === undefined) return undefined;
    this.sameMinute.note(start, start + MINUTE_BYTES);
    this.minute = Math.floor(time / MINUTE) * MINUTE;
    return time;
  }
}

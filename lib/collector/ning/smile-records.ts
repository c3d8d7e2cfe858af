import { InputError } from "../../base/errors.js";
import { stringifyJson } from "../../json/json.js";
import { type SmileLimits, smileItems } from "./codecs/smile/index.js";
import { badRecord, type Defaults, fromEnvelope, type InputRecord } from "./event.js";

/** A part of a Smile document means nothing without the strings before it, so it is kept as JSON, or else the whole is. */
export function* smileRecords(body: Buffer, defaults: Defaults, limits: SmileLimits): Generator<InputRecord> {
  let unkept = body;
  for (const item of smileItems(body, limits)) {
    if (item instanceof InputError) {
      const original = unkept;
      unkept = body.subarray(0, 0);
      yield badRecord(item, "smile", () => original);
    } else {
      const original = (): Buffer => Buffer.from(`${stringifyJson(item)}\n`);
      yield { read: () => fromEnvelope(item, defaults), format: "json", original };
    }
  }
}

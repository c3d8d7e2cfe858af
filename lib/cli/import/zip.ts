import { crc32 } from "node:zlib";
import yauzl from "yauzl";
import { messageOf } from "../../base/errors.js";
import { DAY } from "../../event/tiers.js";
import { InputFault } from "./records.js";
import type { Source } from "./sources.js";

export interface Zip {
  /** Its files, named by their paths in it. */
  members: Source[];
  close(): void;
}

const MOST_MEMBERS = 100_000;

const damaged = (error: unknown): InputFault =>
  error instanceof InputFault ? error : new InputFault(`it can't be unpacked: ${messageOf(error)}`);

export async function openZip(path: string): Promise<Zip> {
  const zip = await yauzl
    .openPromise(path, { autoClose: false, lazyEntries: true })
    .catch((error) => Promise.reject(damaged(error)));
  async function* unpacked(entry: yauzl.Entry): AsyncGenerator<Buffer> {
    try {
      if (entry.isEncrypted()) throw new InputFault("it has a password; unpack it first");
      let checksum = 0;
      for await (const piece of await zip.openReadStreamPromise(entry)) {
        checksum = crc32(piece, checksum);
        yield piece;
      }
      if (checksum !== entry.crc32) throw new InputFault("it is damaged: its checksum is wrong");
    } catch (error) {
      throw damaged(error);
    }
  }
  try {
    if (zip.entryCount > MOST_MEMBERS) throw new InputFault(`it holds over ${MOST_MEMBERS} files; unpack it first`);
    const members: Source[] = [];
    for await (const entry of zip.eachEntry()) {
      // The date is often in a zone that isn't named.
      const modified = entry.getLastModDate().getTime() + DAY;
      const { fileName: name, uncompressedSize: size } = entry;
      if (!name.endsWith("/")) members.push({ name, size, modified, open: () => unpacked(entry) });
    }
    return { members, close: () => zip.close() };
  } catch (error) {
    zip.close();
    throw damaged(error);
  }
}

import { open, rename, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { codeOf } from "../../../base/errors.js";
import { makeFolder, syncFolder } from "../../../base/files.js";

export interface WholeFile {
  /** Below the archive's root, with / between the steps. */
  path: string;
  size: number;
  content(): AsyncIterable<Buffer>;
}

/** Where the archive is. */
export interface Target {
  /** Says where, without credentials. */
  readonly label: string;
  /** Creates the root, which shows that the target answers. */
  prepare(signal: AbortSignal): Promise<void>;
  /** Makes a file appear whole and durably, unless it is there already. It is written at `draftPath` first. */
  put(file: WholeFile, signal: AbortSignal): Promise<void>;
}

/** Hadoop, Spark and the shell's patterns skip it. A retry writes over it, so none is left behind. */
export function draftPath(path: string): string {
  return path.replace(/[^/]+$/, ".$&.tmp");
}

export class FolderTarget implements Target {
  /** `label` is the folder's path. */
  constructor(readonly label: string) {}

  prepare(): Promise<void> {
    return makeFolder(this.label);
  }

  async put({ path, content }: WholeFile, signal: AbortSignal): Promise<void> {
    const [draft, final] = [draftPath(path), path].map((below) => join(this.label, below));
    const present = await stat(final).catch((error) => {
      if (codeOf(error) !== "ENOENT") throw error;
    });
    if (!present) {
      await makeFolder(dirname(final));
      const file = await open(draft, "w");
      try {
        await writeFile(file, content(), { signal });
        await file.datasync();
      } finally {
        await file.close();
      }
      await rename(draft, final);
    }
    await syncFolder(dirname(final));
  }
}

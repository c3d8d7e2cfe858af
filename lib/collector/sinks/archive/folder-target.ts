import { open, rename, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { codeOf } from "../../../base/errors.js";
import { makeFolder, syncFolder } from "../../../base/files.js";
import { draftPath, type Target, type WholeFile } from "./target.js";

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

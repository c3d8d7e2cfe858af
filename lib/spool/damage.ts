import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { messageOf } from "../base/errors.js";
import { makeFolder, replaceFile } from "../base/files.js";
import { positionName } from "./segment.js";

/** Keeps and reports the bytes of the log that could not be read as records. */
export class Damage {
  private constructor(
    private readonly folder: string,
    private readonly names: Set<string>,
    private readonly report: (message: string) => void,
  ) {}

  static async open(folder: string, report: (message: string) => void): Promise<Damage> {
    return new Damage(folder, new Set(await readdir(folder).catch(() => [])), report);
  }

  /** The places where a record was damaged. A torn tail is the normal trace of a crash, and doesn't count. */
  get count(): number {
    return [...this.names].filter((name) => name.endsWith(".damaged")).length;
  }

  async keep(kind: "torn" | "damaged", position: number, bytes: Buffer): Promise<void> {
    const name = `${positionName(position)}.${kind}`;
    // Each reader comes across the same damage.
    if (this.names.has(name)) return;
    this.names.add(name);
    const path = join(this.folder, name);
    const outcome = await makeFolder(this.folder)
      .then(() => replaceFile(path, bytes))
      .then(
        () => `are kept in ${path}`,
        (error) => `could not be kept (${messageOf(error)})`,
      );
    const found =
      kind === "torn" ? "cut a torn record off the end of the spool" : "skipped a damaged record in the spool";
    this.report(`${found}, at position ${position}; its ${bytes.length} bytes ${outcome}`);
  }
}

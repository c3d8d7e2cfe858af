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

export const OLDEST_MONGODB = "6.0";

/** "6.0" for "6.0.5". Data files pass freely only between the releases of one series. */
export function seriesOf(version: string): string {
  return version.split(".", 2).join(".");
}

export function isSupported(version: string): boolean {
  return Number.parseInt(version, 10) >= Number.parseInt(OLDEST_MONGODB, 10);
}

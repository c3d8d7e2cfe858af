import { Dice } from "./dice.js";

export const MINUTE = 6e4;
export const HOUR = 36e5;
export const DAY = 864e5;
export const HOSTS = ["web1", "web2", "web3", "web4"];

const PEAK_HOUR = 15;
const INCIDENT_HOUR = 14;
const REQUESTS_PER_MINUTE = { night: 14, peak: 75 };

export interface Incident {
  /** Without one, all hosts suffer. */
  host?: string;
  slowdown: number;
  failureRate: number;
  fault: string;
}

/** How busy the shop is: a daily wave in UTC, less at weekends, and a slow drift. */
export function requestsPerMinute(time: number): number {
  const { night, peak } = REQUESTS_PER_MINUTE;
  const wave = (1 + Math.cos((2 * Math.PI * (time - PEAK_HOUR * HOUR)) / DAY)) / 2;
  const weekend = new Date(time).getUTCDay() % 6 === 0;
  const drift = 1 + 0.07 * Math.sin(time / (0.37 * HOUR)) + 0.05 * Math.sin(time / (1.9 * HOUR));
  return (night + (peak - night) * wave * (weekend ? 0.75 : 1)) * drift;
}

/** Each day at 14:00 UTC a bad release is tried and taken back. In turn it starves one host of memory, and all of connections. */
export function incidentAt(time: number): Incident | undefined {
  const day = Math.floor(time / DAY);
  const dice = new Dice(day);
  const start = day * DAY + INCIDENT_HOUR * HOUR;
  if (time < start || time >= start + (25 + dice.below(30)) * MINUTE) return undefined;
  if (day % 2) return { slowdown: 3.5, failureRate: 0.08, fault: "PoolTimeoutError" };
  return { host: HOSTS[dice.below(HOSTS.length)], slowdown: 8, failureRate: 0.3, fault: "OutOfMemoryError" };
}

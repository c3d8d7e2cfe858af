import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { counted } from "../admin.js";
import { Delivery } from "../delivery.js";
import { CommandError } from "../exit.js";
import { notify, ProgressBar } from "../progress.js";
import type { RemoteOptions } from "../remote.js";
import { DAY, HOUR, MINUTE } from "./conditions.js";
import { saveExamples } from "./saved.js";
import { eventsOfMinute } from "./shop.js";

export interface DemoOptions extends RemoteOptions {
  days: number;
  live: boolean;
  evaluatorUrl?: string;
}

const LIVE_INTERVAL_MS = 1000;
const HINTS = `
Try, in another terminal:
  cuboid types
  cuboid query 'count(request)' --start -3d --step 1h
  cuboid query 'percentile(request(ms), 95).by(host)' --start -2d --step 30m
  cuboid query '100 * count(request.ge(status, 500)) / count(request)' --start -2d --step 30m
  cuboid query 'sum(order(total)).by(country)' --start -3d --step 6h --top 5
  cuboid query 'error(host, kind, message)' --limit 10
  cuboid tail 'request(host, path, status, ms)'`;

export async function runDemo(options: DemoOptions): Promise<void> {
  const delivery = new Delivery(options, notify);
  const onRefused = (_: string, reason: string): never => {
    throw new CommandError(reason);
  };
  let reached = Math.floor(Date.now() - options.days * DAY);
  const start = reached;
  let count = 0;
  const sendUntil = async (stop: number, onProgress?: () => void): Promise<void> => {
    while (reached < stop) {
      const end = Math.min(reached + HOUR, stop);
      const lines = linesBetween(reached, end);
      await delivery.deliver({ key: randomUUID(), lines }, onRefused);
      count += lines.length;
      reached = end;
      onProgress?.();
    }
  };

  const bar = new ProgressBar();
  try {
    await sendUntil(Date.now(), () => bar.show((reached - start) / (options.days * DAY), counted(count)));
    bar.hide();
    console.log(`Sent ${counted(count)} of a made-up web shop: request, order, signup, error, system and traces.`);
    console.log(`${await saveExamples(options, options.evaluatorUrl)}\n${HINTS}`);
    if (options.live) console.log("\nNew events keep coming until you press Ctrl-C.");
    for (; options.live; await sleep(LIVE_INTERVAL_MS)) await sendUntil(Date.now());
  } finally {
    bar.hide();
    delivery.close();
  }
}

function linesBetween(start: number, stop: number): string[] {
  const lines: string[] = [];
  // A trace of the minute before may reach into this one.
  for (let minute = (Math.floor(start / MINUTE) - 1) * MINUTE; minute < stop; minute += MINUTE) {
    for (const event of eventsOfMinute(minute))
      if (event.time >= start && event.time < stop) lines.push(JSON.stringify(event));
  }
  return lines;
}

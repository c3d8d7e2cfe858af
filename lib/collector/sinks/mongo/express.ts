import type { Db } from "mongodb";
import { eventsName } from "../../../mongo/collections.js";
import { invalidationCommands } from "../../../mongo/invalidate.js";
import { journalCommand } from "../../../mongo/journal.js";
import { Pipeline } from "../../../mongo/pipeline.js";
import { type TypeWrite, timesIn } from "./parts.js";

const CONNECTIONS = 4;
const UNJOURNALLED = { writeConcern: { w: 1, j: false } };

/**
 * The usual write, in one round trip: on a lone mongod, inserts events, invalidates their caches and waits for the
 * journal. Resolves to the writes that didn't wholly succeed, for whatever reason. `TypeWriter` can repeat those.
 */
export async function writeExpress(db: Db, writes: readonly TypeWrite[]): Promise<TypeWrite[]> {
  const shares = writes.slice(0, CONNECTIONS).map((_, share) => writes.filter((_, n) => n % CONNECTIONS === share));
  return (await Promise.all(shares.map((share) => writeShare(db, share)))).flat();
}

async function writeShare(db: Db, writes: TypeWrite[]): Promise<TypeWrite[]> {
  const pipeline = await Pipeline.open(db);
  if (!pipeline) return writes;
  try {
    const outcomes = writes.map((write) => Promise.all([...send(pipeline, write)]));
    if (!(await pipeline.send(journalCommand()))) return writes;
    const succeeded = await Promise.all(outcomes);
    return writes.filter((_, index) => succeeded[index].includes(false));
  } finally {
    pipeline.close();
  }
}

function* send(pipeline: Pipeline, { type, groups }: TypeWrite): Generator<Promise<boolean>> {
  for (const parts of groups) {
    const documents = parts.map((part) => part.documents);
    yield pipeline.send({ insert: eventsName(type), ordered: false, ...UNJOURNALLED }, documents);
  }
  for (const command of invalidationCommands(type, timesIn(groups.flat())))
    yield pipeline.send({ ...command, ...UNJOURNALLED });
}

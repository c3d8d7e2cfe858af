import { resolve } from "node:path";
import { SetupError } from "../../base/errors.js";
import type { SchemaRegistry } from "../../schemas/registry.js";
import type { Config } from "../../server/config/keys.js";
import type { Context } from "../../server/context.js";
import type { Spool } from "../../spool/spool.js";
import { COMPRESSIONS } from "./archive/compression.js";
import { ArchiveSink } from "./archive/sink.js";
import { FolderTarget } from "./archive/target.js";
import { WebHdfsTarget } from "./archive/webhdfs.js";
import { Broker } from "./feed/connection.js";
import { Selection } from "./feed/selection.js";
import { FeedSink } from "./feed/sink.js";
import { MongoSink } from "./mongo/sink.js";
import type { Sink } from "./sink.js";

// Together with the batches that it is sending, the feed's backlog then stays below half the spool, where health warns.
const FEED_SHARE_OF_SPOOL = 1 / 4;

/** The sinks that the settings turn on. The spool needs their names before they can be opened on it. */
export function sinkNames(config: Config): string[] {
  const chosen = config["feed-topics"].length + config["feed-queues"].length > 0;
  if (config["feed-url"] && !chosen)
    throw new SetupError("feed-url needs feed-topics or feed-queues, to say which events to publish");
  return ["mongo", ...(config["event-output-directory"] ? ["archive"] : []), ...(config["feed-url"] ? ["feed"] : [])];
}

/** MongoDB's comes first. */
export async function openSinks(
  { config, log, store }: Context,
  spool: Spool,
  schemas: SchemaRegistry,
): Promise<Sink[]> {
  const sinks: Sink[] = [new MongoSink(store, log)];
  const { "event-output-directory": output, "feed-url": feedUrl } = config;
  if (output) {
    const archive = await ArchiveSink.open({
      target: output.includes("://") ? new WebHdfsTarget(output) : new FolderTarget(resolve(output)),
      stageFolder: resolve(config["data-dir"], "archive-stage"),
      spoolId: spool.id,
      compression: COMPRESSIONS[config["archive-compression"]],
      fileBytes: config["archive-file-bytes"],
      fileAge: config["archive-file-age"],
      log,
    });
    sinks.push(archive);
  }
  if (feedUrl) {
    const feed = new FeedSink({
      broker: new Broker(new URL(feedUrl), config["feed-heartbeat"], log),
      selection: new Selection(config["feed-topics"], config["feed-queues"]),
      spool,
      maxBacklogBytes: Math.min(
        config["feed-max-backlog-bytes"],
        Math.ceil(config["spool-max-bytes"] * FEED_SHARE_OF_SPOOL),
      ),
      ttl: config["feed-ttl"],
      bytesMessages: config["feed-bytes-messages"],
      shapeOf: (type) => schemas.get(type)?.fields.feedShape,
      log,
    });
    sinks.push(feed);
  } else if (config["feed-topics"].length || config["feed-queues"].length)
    log.warn("the feed is off, as feed-url is not set");
  return sinks;
}

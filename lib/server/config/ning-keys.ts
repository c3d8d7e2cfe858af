import { compilePattern } from "../../base/pattern.js";
import { urlForEachHost } from "../../base/url.js";
import { boolean, bytes, duration, type Kind, key, listOf, oneOf, orOff, port, secret, text, urlOf } from "./kinds.js";

const pattern: Kind<string> = {
  wanted: "a regular expression",
  placeholder: "pattern",
  read(value) {
    const source = text.read(value);
    try {
      return source && compilePattern(source) && source;
    } catch {
      return undefined;
    }
  },
};

const archiveTarget: Kind<string> = {
  wanted: "a folder, or a URL such as webhdfs://user@namenode:9870/events",
  placeholder: "folder|url",
  read(value) {
    const target = text.read(value);
    if (!target?.includes("://")) return target;
    return urlForEachHost(target).every((url) => urlOf(url, ["webhdfs:", "swebhdfs:"])) ? target : undefined;
  },
};

const brokerUrl: Kind<string> = {
  wanted: "a URL such as stomp://user:password@broker:61613, or stomp+ssl://",
  placeholder: "url",
  read: (value) => urlOf(String(value), ["stomp:", "stomp+ssl:"]),
};

export const ningKeys = {
  "scribe-port": key(orOff(port), null, "the collector's Scribe port; Ning's is 7911"),

  "filter-name": key(listOf(pattern), [], "drop beacons and REST events whose name matches"),
  "filter-name-included": key(boolean, false, "keep only the events that filter-name matches"),
  "filter-host": key(listOf(pattern), [], "drop those whose Referer's host matches"),
  "filter-path": key(listOf(pattern), [], "drop those whose Referer's path matches"),
  "filter-user-agent": key(listOf(pattern), [], "drop those whose User-Agent matches"),
  "filter-ip": key(listOf(pattern), [], "drop those whose client's address matches"),

  "event-output-directory": secret(
    key(orOff(archiveTarget), null, "where to archive every event: a folder or a webhdfs:// URL"),
  ),
  "archive-compression": key(oneOf("gzip", "lzf", "none"), "gzip", "how the archive's files are compressed"),
  "archive-file-bytes": key(bytes, 128 * 2 ** 20, "the size at which an archive file is closed"),
  "archive-file-age": key(duration, 60_000, "the age at which an archive file is closed"),

  "feed-url": secret(key(orOff(brokerUrl), null, "the STOMP broker of the live feed")),
  "feed-topics": key(listOf(text), [], "the event names or types to publish, each to a topic of its name"),
  "feed-queues": key(listOf(text), [], "the event names or types to publish, each to a queue of its name"),
  "feed-ttl": key(orOff(duration), 300_000, "how long the broker keeps a message"),
  "feed-bytes-messages": key(boolean, false, "publish JMS bytes messages in place of text messages"),
  "feed-heartbeat": key(duration, 10_000, "the heartbeat to agree with the broker; three missed ones end a connection"),
  "feed-max-backlog-bytes": key(bytes, 64 * 2 ** 20, "the backlog past which the feed skips ahead"),
};

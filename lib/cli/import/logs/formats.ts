// The lines of logs, as records. Their times stay text here, for the TimeReader.
import { type Json, type JsonObject, setMember } from "../../../json/value.js";
import { isSameName, OTHER_TIME_NAMES, VERSION_NAME } from "../names.js";
import { ZONE_NAMES } from "../zone-names.js";

export interface LogFormat {
  /** For --format. */
  flag: string;
  name: string;
  /** A line that is no record continues the `message` before it. */
  joinsLines?: boolean;
  read(line: string): JsonObject | undefined;
  /** Whether a line that it reads is proof of the format. */
  isShownBy?(line: string, record: JsonObject, time?: readonly string[]): boolean;
}

/** `-` stands for no value. */
function put(record: JsonObject, name: string, text: string | undefined, read: (text: string) => Json = String): void {
  if (text && text !== "-") record[name] = read(text);
}

const QUOTED = String.raw`"([^"\\]*(?:\\.[^"\\]*)*)"`;
const ACCESS = new RegExp(
  String.raw`^(?:(\S+) )??(\S+) (\S+) (-|[^\s[][^[]{0,200}) \[(\d[^\]]{18,35})\] ${QUOTED} (\d{3}|-) (\d+|-)(?: ${QUOTED} ${QUOTED})?(?: +(.*))?$`,
  "s",
);
const REQUEST = /^([A-Z][A-Z_-]*) ([^?]+?)(?:\?(.*?))?(?: ([A-Z]+\/[\d.]+))?$/;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\" };

/** nginx writes a byte as \xHH, and Apache and logfmt write as C and JSON do. */
function unescaped(text: string): string {
  if (!text.includes("\\")) return text;
  return text.replace(/(?:\\x[\da-f]{2})+|\\u[\da-f]{4}|\\./gi, (written) => {
    if (written.length === 2) return ESCAPES[written[1]] ?? written;
    if (written[1] === "u") return String.fromCharCode(Number.parseInt(written.slice(2), 16));
    const decoded = Buffer.from(written.replaceAll("\\x", ""), "hex").toString();
    return decoded.includes("\uFFFD") ? written : decoded;
  });
}

function accessRecord(line: string): JsonObject | undefined {
  const parts = ACCESS.exec(line);
  if (!parts) return undefined;
  let [, host, ip, ident, user, time, request, status, bytes, referer, agent, extra]: (string | undefined)[] = parts;
  // A virtual host in front looks like a user's name with a space.
  if (!host && ident !== "-" && user?.startsWith("- ")) [host, ip, ident, user] = [ip, ident, "-", user.slice(2)];
  const record: JsonObject = { time: time as string };
  put(record, "host", host);
  put(record, "ip", ip);
  put(record, "ident", ident);
  put(record, "user", user === '""' ? "" : user, unescaped);
  const [, method, path, query, protocol] = REQUEST.exec(request as string) ?? [];
  put(record, method ? "method" : "request", method ?? request, unescaped);
  put(record, "path", path, unescaped);
  put(record, "query", query, unescaped);
  put(record, "protocol", protocol);
  put(record, "status", status, Number);
  put(record, "bytes", bytes, Number);
  put(record, "referer", referer, unescaped);
  put(record, "agent", agent, unescaped);
  // nginx's own packages add X-Forwarded-For.
  const forwarded = extra && /^"(-|[\da-f]*[.:][\da-f]*[.:][\da-f.:, ]+)"$/i.exec(extra)?.[1];
  put(record, forwarded ? "forwarded_for" : "extra", forwarded || extra?.trimEnd());
  return record;
}

const PAIR = new RegExp(String.raw`\s*([^\s="]+)(?:(=)(?:${QUOTED}|([^\s"]\S*))?)?(?=\s|$)`, "y");
const NUMBER = /^-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:e[-+]\d\d)?$/;
const WORDS = new Map(Object.entries({ true: true, false: false, null: null }));

function logfmtRecord(line: string): JsonObject | undefined {
  const record: JsonObject = {};
  const { length } = line.trimEnd();
  for (PAIR.lastIndex = 0; PAIR.lastIndex < length; ) {
    const isFirst = PAIR.lastIndex === 0;
    const [, key, equals, quoted, bare] = PAIR.exec(line) ?? [];
    if (!key || (isFirst && !equals)) return undefined;
    if (!equals) setMember(record, key, true);
    else if (quoted !== undefined) setMember(record, key, unescaped(quoted));
    else if (WORDS.has(bare)) setMember(record, key, WORDS.get(bare) as Json);
    else if (bare) setMember(record, key, isNumber(key, bare) ? Number(bare) : bare);
  }
  return record;
}

const isNumber = (key: string, text: string): boolean =>
  NUMBER.test(text) && !(text.includes(".") && VERSION_NAME.test(key));

const MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)";
const CLOCK = String.raw`\d\d?:\d\d(?::\d\d(?:[.,]\d{1,9})?)?`;
const STRUCTURED = String.raw`\[(?:[^"\]]|"(?:[^"\\]|\\.)*")*\]`;
const SYSLOG_5424 = new RegExp(
  String.raw`^(?:\d+ )?<(\d{1,3})>1 (\S+) (\S+) (\S+) (\S+) (\S+) (-|(?:${STRUCTURED})+)(?: \uFEFF?(.*))?$`,
  "s",
);
const SYSLOG_3164 = new RegExp(
  String.raw`^(?:<(\d{1,3})>)?(${MONTH} [ \d]?\d(?: \d{4})? ${CLOCK}|\d{4}-\d\d-\d\dT${CLOCK}(?:Z|[-+]\d\d:?\d\d))(?: (\S*[^\s:]))?(?: (?:([^\s[]+?)(?:\[([^\]\s]+)\])?:(?: |$))?(.*))?$`,
  "s",
);
const SEVERITIES = "emerg alert crit err warning notice info debug".split(" ");
const FACILITIES = "kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit alert clock".split(" ");

function syslogRecord(line: string): JsonObject | undefined {
  const modern = SYSLOG_5424.exec(line);
  const parts = modern ?? SYSLOG_3164.exec(line);
  if (!parts) return undefined;
  const [, priority, time, host, app, pid] = parts;
  const record: JsonObject = { time };
  put(record, "host", host);
  put(record, "app", app);
  put(record, "pid", pid, (text) => (/^\d{1,10}$/.test(text) ? Number(text) : text));
  if (priority) {
    const facility = Number(priority) >> 3;
    record.facility = FACILITIES[facility] ?? `local${facility - FACILITIES.length}`;
    record.severity = SEVERITIES[Number(priority) & 7];
  }
  put(record, "msgid", modern?.[6]);
  put(record, "structured", modern?.[7], structuredData);
  if (parts.at(-1)) record.message = parts.at(-1) as string;
  return record;
}

function structuredData(text: string): JsonObject {
  const elements = Array.from(text.matchAll(new RegExp(STRUCTURED, "g")), ([element]) => {
    const pairs = Array.from(element.matchAll(new RegExp(` ([^ =]+)=${QUOTED}`, "g")));
    const members = pairs.map(([, name, value]) => [name, value.replace(/\\(["\\\]])/g, "$1")]);
    return [element.slice(1).split(/[ \]]/, 1)[0], Object.fromEntries(members)];
  });
  return Object.fromEntries(elements);
}

// After a space, hours alone may begin the message, unless PostgreSQL's "[pid]" follows.
const OFFSET = String.raw`(?: ?(?:UTC|GMT))?[-+]\d\d(?::?\d\d)?| [-+][01]\d(?::?(?:00|30|45)|(?= \[))`;
const ZONE = String.raw`(?:Z|(?:${OFFSET})(?: (?:${ZONE_NAMES}))?| (?:${ZONE_NAMES}))?(?:\[[A-Z]\w+/[\w/+-]+\])?`;
const WEEKDAY = "(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?";
const DATE = String.raw`\d{1,4}[-/.](?:\d\d?|${MONTH})[-/.]\d{1,4}|${WEEKDAY}(?:\d\d? ${MONTH}[a-z]* \d{4}|${MONTH}[a-z]*  ?\d\d?,? \d{4})`;
const TIME = [
  String.raw`(?:${DATE})(?:[T:_]|,?  ?(?:@ )?)${CLOCK}(?: ?[AP]M\b)?${ZONE}`,
  String.raw`${WEEKDAY}${MONTH}  ?\d\d? ${CLOCK}${ZONE}(?: (?:19|20)\d\d\b)?`,
  String.raw`(?:19|20)\d{6}[T_-]?\d{6}(?:\.\d+)?${ZONE}`,
  String.raw`1\d{9}(?:\d{3}|\.\d+)?`,
].join("|");
const LEVELS =
  "TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|ERR|SEVERE|CRIT|CRITICAL|ALERT|EMERG|FATAL|PANIC|VERBOSE|FINE|FINER|FINEST|LOG";
const TIMED = new RegExp(
  String.raw`^(?:\[(${TIME})\]:?|(${TIME})(?::?(?=\s|$)|(?=[:|,;](?:${LEVELS})\b)[:|,;]))\s*(?:[-|]\s+)?(.*)$`,
  "s",
);
// In lower case a level needs a mark, since "error reading" is only a message.
const LEVEL_FIRST = new RegExp(
  String.raw`^(?:(${LEVELS})(?=[\s|]|$)|\[ *(${LEVELS}) *\]:?|(${LEVELS})(?::|\t| +[-|] ))\s*(?:[-|]\s+|\|)?`,
  "i",
);
const LEVEL_LATER = new RegExp(String.raw`^(?:\S+\s+){0,4}?(?:\[|\[?\w+[.:])?(${LEVELS})\b`);

function timedRecord(line: string): JsonObject | undefined {
  const [, bracketed, time = bracketed, rest] = TIMED.exec(line) ?? [];
  if (!time) return undefined;
  const [lead = "", bare, ...marked] = LEVEL_FIRST.exec(rest) ?? [];
  const isWord = bare && bare !== bare.toUpperCase() && !/\t|[-|]/.test(lead);
  const first = isWord ? undefined : (bare ?? marked.find(Boolean));
  const record: JsonObject = { time };
  put(record, "level", first ?? LEVEL_LATER.exec(rest)?.[1]);
  const message = first ? rest.slice(lead.length) : rest;
  if (message) record.message = message;
  return record;
}

/** The most particular first. */
export const LOG_FORMATS: readonly LogFormat[] = [
  { flag: "access", name: "an access log", read: accessRecord, isShownBy: (_, { ip }) => !timedRecord(`${ip} x`) },
  {
    flag: "syslog",
    name: "syslog",
    joinsLines: true,
    read: syslogRecord,
    // An application's "2026-01-05T09:30:00Z worker failed: no disk" has the same shape.
    isShownBy: (line, { host, app, pid, time }) =>
      line[0] === "<" ||
      (host !== undefined &&
        app !== undefined &&
        !timedRecord(line)?.level?.toString().includes(String(host)) &&
        (pid !== undefined || app === "kernel" || /^[A-Z]|\.\d{6}[-+]/.test(String(time)))),
  },
  {
    flag: "logfmt",
    name: "logfmt",
    read: logfmtRecord,
    isShownBy: (_, record, time = ["time", ...OTHER_TIME_NAMES]) =>
      Object.keys(record).some((key) => record[key] !== true && time.some((name) => isSameName(name, key))) ||
      Object.values(record).filter((value) => value !== true).length > 1,
  },
  {
    flag: "log",
    name: "a log",
    joinsLines: true,
    read: timedRecord,
    // Otherwise it is a row of TSV without a header.
    isShownBy: (line, { time, level }) => level !== undefined || !line.startsWith(`${time}\t`),
  },
];

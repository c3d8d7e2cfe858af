// Each question for both stores. `rows` turns our reply into the rows that the SQL gives.
const STEP = 3e5;
const BUCKET = "toUnixTimestamp(toStartOfFiveMinutes(t)) * 1000";
// A path with its type is the quickest to read. Whole values of `ms` are stored as integers, so it needs a cast.
const [MS, BYTES, STATUS, USER, HOST, PATH] = [
  "d.ms::Float64",
  "d.bytes.:Int64",
  "d.status.:Int64",
  "d.user.:Int64",
  "d.host.:String",
  "d.path.:String",
];
const TOP_USERS = `SELECT ${USER} AS user, sum(${BYTES}) AS value FROM request GROUP BY user ORDER BY value DESC, user LIMIT 10`;

const totals = (reply) => reply.map(({ group = {}, value }) => [...Object.values(group), value]);
const series = (reply) =>
  reply
    .filter(({ value }) => value)
    .map(({ time, group = {}, value }) => [Date.parse(time), ...Object.values(group), value]);
const events = (reply) => reply.map(({ time, data }) => [Date.parse(time), data.bytes]).reverse();

export const metric = (expression, step, more) => ({
  route: "metric",
  parameters: { expression, step, ...more },
  rows: step === "all" ? totals : series,
});
const newest = (filter, condition) => ({
  route: "event",
  parameters: { expression: `request(*).${filter}`, limit: 100 },
  rows: events,
  sql: `SELECT toUnixTimestamp64Milli(t), d FROM request WHERE ${condition} ORDER BY t DESC LIMIT 100`,
  theirRows: (rows) => rows.map(([time, data]) => [time, data.bytes]),
});

export const sumOf = (field) => ({
  ...metric(`sum(request(${field}))`, STEP),
  sql: `SELECT ${BUCKET} AS bucket, sum(${field === "ms" ? MS : BYTES}) FROM request GROUP BY bucket ORDER BY bucket`,
});

export const QUESTIONS = {
  "the `sum` of a field, by 5 minutes": sumOf("ms"),
  "a filter on another field, by 5 minutes": {
    ...metric("count(request.ge(status, 500))", STEP),
    sql: `SELECT ${BUCKET} AS bucket, count() FROM request WHERE ${STATUS} >= 500 GROUP BY bucket ORDER BY bucket`,
  },
  "`distinct` users": { ...metric("distinct(request(user))", "all"), sql: `SELECT uniqExact(${USER}) FROM request` },
  "p95 by host": {
    ...metric("percentile(request(ms), 95).by(host)", "all"),
    sql: `SELECT ${HOST} AS host, quantileExactInclusive(0.95)(${MS}) FROM request GROUP BY host ORDER BY host`,
  },
  "the top 10 of 50,000 users": { ...metric("sum(request(bytes)).by(user)", "all", { top: 10 }), sql: TOP_USERS },
  "the same by 5 minutes": {
    ...metric("sum(request(bytes)).by(user)", STEP, { top: 10 }),
    sql: `SELECT ${BUCKET} AS bucket, ${USER} AS user, sum(${BYTES}) FROM request
      WHERE user IN (SELECT user FROM (${TOP_USERS})) GROUP BY bucket, user`,
    unordered: true,
  },
  "the top 10 pairs of user and path": {
    ...metric("count(request).by(user, path)", "all", { top: 10 }),
    sql: `SELECT ${USER} AS user, ${PATH} AS path, count() AS value FROM request GROUP BY user, path ORDER BY value DESC, user, path LIMIT 10`,
  },
  "one user's newest 100 events": newest("eq(user, 4711)", `${USER} = 4711`),
  "the newest 100 events by regular expression": newest(
    're(path, "/19[0-9]$").eq(status, 500)',
    `match(${PATH}, '/19[0-9]$') AND ${STATUS} = 500`,
  ),
};

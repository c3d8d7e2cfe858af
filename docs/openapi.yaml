openapi: 3.1.0
info:
  title: Cuboid
  version: "1.0"
  summary: The HTTP API of the collector and the evaluator.
  description: |
    A tag says which server has an operation. `x-scope` is the scope that a token needs, where tokens are set.
    The WebSocket routes are listed under `x-websockets`.
  license: { name: Apache-2.0, identifier: Apache-2.0 }
servers:
  - { url: "http://127.0.0.1:1080", description: collector }
  - { url: "http://127.0.0.1:1081", description: evaluator }
tags:
  - { name: collector, description: Takes events in. }
  - { name: evaluator, description: Answers questions. }
security: [{}, { bearer: [] }, { basic: [] }, { inUrl: [] }]

x-websockets:
  /1.0/event/put: { tags: [collector], x-scope: write, summary: "Send events; with ?ack=true they are acknowledged." }
  /1.0/event/get:
    { tags: [evaluator], x-scope: read, summary: "Read events; without stop, live, and with late as they arrive." }
  /1.0/metric/get: { tags: [evaluator], x-scope: read, summary: "Compute a metric; without stop, live." }
  /1.0/types/get: { tags: [evaluator], x-scope: read, summary: List the types. }

paths:
  /openapi.json:
    get:
      tags: [collector, evaluator]
      x-scope: public
      summary: This description.
      responses:
        "200": { $ref: "#/components/responses/Object" }

  # Sending
  /1.0/event/put:
    post: &putEvents
      tags: [collector]
      x-scope: write
      summary: Store events, all of them or none.
      parameters:
        - $ref: "#/components/parameters/idempotencyKey"
        - {
            name: idempotency-key,
            in: query,
            description: For a sender that can't set the header.,
            schema: { type: string },
          }
        - { name: clock, in: query, description: "The sender's time now, in epoch ms.", schema: { type: integer } }
        - {
            name: stamped,
            in: query,
            description: "A digit for each event: 1 if its time is from that clock, and is to be corrected by ours.",
            schema: { type: string, pattern: "^[01]*$" },
          }
      requestBody:
        required: true
        description: One event, an array or JSON Lines, under any Content-Type; plain, gzip or LZF.
        content:
          application/json:
            schema:
              oneOf:
                - $ref: "#/components/schemas/Event"
                - { type: array, items: { $ref: "#/components/schemas/Event" } }
            example: [{ type: order, time: "2026-01-05T09:30:00Z", id: 1, data: { total: 42.5, city: Lyon } }]
      responses:
        "200":
          description: The events are safe.
          headers: &acknowledged
            Cuboid-Acknowledged: { required: true, schema: { enum: [stored, spooled] } }
            Cuboid-Expired:
              description: How many of the events are older than their type's retention, if any are.
              schema: { type: integer }
          content: { application/json: { schema: { type: object, maxProperties: 0 } } }
        default: &error { $ref: "#/components/responses/Error" }
  /1.0/event:
    post: *putEvents
    get: &getEvents
      tags: [evaluator]
      x-scope: read
      summary: Read events, oldest first.
      parameters:
        - { name: expression, in: query, required: true, schema: { type: string }, example: "order(total)" }
        - $ref: "#/components/parameters/start"
        - $ref: "#/components/parameters/stop"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/format"
        - { name: cursor, in: query, description: The Cuboid-Cursor of the page before., schema: { type: string } }
        - {
            name: sort,
            in: query,
            description: "The least by a field, or as -ms the greatest.",
            schema: { type: string },
          }
        - &tz { name: tz, in: query, schema: { type: string, default: UTC }, example: Europe/Berlin }
      responses:
        "200":
          description: The newest events up to the limit.
          headers:
            Cuboid-Notice: &notice { description: Why the answer is empty., schema: { type: string } }
            Cuboid-Truncated: &truncated { description: The limit cut the reply., schema: { const: "true" } }
            Cuboid-Cursor: { description: Gives the next older page., schema: { type: string } }
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  required: [time]
                  additionalProperties: false
                  properties: { id: {}, time: &time { type: string, format: date-time }, data: {} }
            application/x-ndjson: {}
            text/csv: {}
        default: *error
  /1.0/event/stored:
    post:
      tags: [collector]
      x-scope: write
      summary: Tell which of the ids that idempotency keys give are stored.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [type, ids]
              properties:
                type: { type: string }
                ids: &objectIds
                  description: ObjectIds in hex, all of one second.
                  type: array
                  items: { type: string, pattern: "^[0-9a-f]{24}$" }
            example: { type: order, ids: [695b8498c2f1a07e3d000001] }
      responses:
        "200":
          description: Those that MongoDB holds, once it has all that was spooled.
          content:
            application/json:
              schema:
                type: object
                required: [stored, empty]
                properties:
                  stored: *objectIds
                  empty: { type: boolean, description: "The caller may read, and no id of that second is stored." }
        default: *error
  /v1/logs:
    post: &otlp
      tags: [collector]
      x-scope: write
      summary: Take an export request of OpenTelemetry's protocol (OTLP), whose messages it defines.
      requestBody:
        required: true
        content:
          application/x-protobuf: {}
          application/json: { schema: { type: object }, example: {} }
      responses:
        "200":
          description: An export response. Its partialSuccess counts the records that were refused, if any.
          content: &otlpReply
            application/x-protobuf: {}
            application/json: { schema: { type: object } }
        default: { description: A google.rpc.Status. Nothing was stored., content: *otlpReply }
  /v1/traces:
    post: *otlp
  /v1/metrics:
    post: *otlp
  /collectd:
    post:
      tags: [collector]
      x-scope: write
      summary: Store the value lists and notifications that collectd's write_http sends as JSON.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: array
              items:
                anyOf:
                  - { type: object, required: [values, dstypes, dsnames, time, host, plugin, type] }
                  - { type: object, required: [labels, startsAt] }
            example:
              [
                {
                  values: [1],
                  dstypes: [gauge],
                  dsnames: [value],
                  time: 1767605400,
                  host: a,
                  plugin: users,
                  type: users,
                },
              ]
      responses:
        "200": { description: The events are safe., headers: *acknowledged }
        default: *error
  "/1":
    get: &beacon
      tags: [collector]
      x-scope: write
      summary: Store a beacon. Integers are decimal on /1 and base 64 on /2.
      parameters:
        - { name: v, in: query, required: true, schema: { type: string }, example: "PageView,s/home,42" }
        - &date { name: date, in: query, description: The time of an event that has none., schema: { type: string } }
        - &granularity { name: gr, in: query, schema: { enum: [MINUTE, HOURLY, DAILY, WEEKLY, MONTHLY, YEARLY] } }
      responses: &accepted
        "202":
          description: The good events are safe.
          headers:
            Warning:
              {
                description: "199, with the count and the first cause, if some events were bad.",
                schema: { type: string },
              }
        default: *error
  "/2":
    get: *beacon
  /rest/1.0/event:
    post:
      tags: [collector]
      x-scope: write
      summary: Store a batch in one of Ning's formats.
      parameters:
        - { name: name, in: query, description: The name of an event that has none., schema: { type: string } }
        - *date
        - *granularity
        - $ref: "#/components/parameters/idempotencyKey"
      requestBody:
        required: true
        content:
          application/json: { example: { eventName: PageView, payload: { url: /home } } }
          application/json+smile: {}
          application/thrift: {}
      responses: *accepted
  /cuboid.js:
    get:
      tags: [collector]
      x-scope: public
      summary: The script with which a web page sends events.
      responses:
        "200": { description: The script., content: { text/javascript: {} } }

  # Asking
  /1.0/event/get:
    get: *getEvents
  /1.0/metric:
    get: &getMetric
      tags: [evaluator]
      x-scope: read
      summary: Compute a metric, with a row for every bucket and group.
      parameters:
        - {
            name: expression,
            in: query,
            required: true,
            schema: { type: string },
            example: "sum(order(total)).by(city)",
          }
        - {
            name: step,
            in: query,
            description: "Milliseconds, such as 15m or 1mo, or all for one bucket that is exactly the range.",
            schema: { type: string, default: "1e4" },
            example: 1h,
          }
        - $ref: "#/components/parameters/start"
        - $ref: "#/components/parameters/stop"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/format"
        - *tz
        - { name: week-start, in: query, schema: { type: string, default: monday }, example: sunday }
        - {
            name: total-start,
            in: query,
            description: "Where cumulative starts, if before start.",
            schema: { type: string },
          }
        - {
            name: other,
            in: query,
            description: Adds a series for the groups that top leaves out.,
            schema: { enum: [0, 1] },
          }
        - {
            name: top,
            in: query,
            description: Keeps the largest groups.,
            schema: { type: integer, minimum: 1 },
            example: 5,
          }
        - { name: id, in: query, description: Echoed in every row., schema: { type: string }, example: a }
        - {
            name: explain,
            in: query,
            description: Wraps the rows with where each span came from.,
            schema: { enum: [0, 1] },
          }
      responses:
        "200":
          description: The buckets, oldest first.
          headers:
            Cuboid-Truncated: *truncated
            Cuboid-Notice: *notice
            Cuboid-Groups: { description: "With top, how many groups there are in all.", schema: { type: string } }
          content:
            application/json:
              schema:
                oneOf:
                  - $ref: "#/components/schemas/Rows"
                  - type: object
                    required: [explain, rows]
                    properties: { explain: { type: array }, rows: { $ref: "#/components/schemas/Rows" } }
            application/x-ndjson: {}
            text/csv: {}
        default: *error
  /1.0/metric/get:
    get: *getMetric
  /1.0/compare:
    get:
      tags: [evaluator]
      x-scope: read
      summary: Rank the fields by how much they differ between some events and a baseline.
      parameters:
        - { name: expression, in: query, required: true, schema: { type: string }, example: "order.gt(total, 10)" }
        - $ref: "#/components/parameters/start"
        - $ref: "#/components/parameters/stop"
        - *tz
        - {
            name: baseline,
            in: query,
            description: "An event expression; by default the type's others.",
            schema: { type: string },
          }
        - { name: baseline-start, in: query, description: By default start., schema: { type: string } }
        - { name: baseline-stop, in: query, description: By default stop., schema: { type: string } }
      responses:
        "200":
          description: The field that differs most first, and in each the most over-represented value first.
          headers: { Cuboid-Notice: *notice }
          content:
            application/json:
              schema:
                type: object
                required: [selected, baseline, fields]
                properties:
                  selected: { type: integer }
                  baseline: { type: integer }
                  fields:
                    type: array
                    items:
                      type: object
                      required: [field, score, values]
                      properties:
                        field: { type: string }
                        score: { type: number, minimum: 0, maximum: 1 }
                        values: { type: array, items: { type: object, required: [value, selected, baseline] } }
        default: *error
  /1.0/types:
    get: &getTypes
      tags: [evaluator]
      x-scope: read
      summary: List the types, sorted.
      parameters:
        - {
            name: detail,
            in: query,
            description: Gives objects in place of names.,
            schema: { enum: [0, 1] },
            example: 1,
          }
      responses:
        "200":
          description: The types that the token is for.
          content:
            application/json:
              schema:
                { type: array, items: { oneOf: [{ type: string }, { $ref: "#/components/schemas/TypeSummary" }] } }
        default: *error
  /1.0/types/get:
    get: *getTypes
  /1.0/fields:
    get:
      tags: [evaluator]
      x-scope: read
      summary: The fields of a type, with their kinds and common values, from a sample.
      parameters:
        - { name: type, in: query, required: true, schema: { type: string }, example: order }
      responses:
        "200":
          description: The fields.
          content:
            application/json:
              schema:
                type: object
                required: [type, sampled, fields]
                properties:
                  fields: { type: array, items: { type: object, required: [field, count, kinds, values] } }
        default: *error

  # Boards
  /1.0/boards:
    get:
      tags: [evaluator]
      x-scope: read
      summary: List the dashboard's boards, by name.
      responses:
        "200":
          description: The boards, each with the number of its charts.
          content:
            application/json:
              schema: { type: array, items: { type: object, required: [id, name, revision, updated, charts] } }
        default: *error
  /1.0/boards/{id}:
    parameters:
      - { name: id, in: path, required: true, schema: { type: string, pattern: "^[\\w-]{1,64}$" }, example: shop }
    put:
      tags: [evaluator]
      x-scope: write
      summary: Create a board, or replace the revision that the body names. Any other revision gets 409.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Board" }
            example: { version: 1, name: Shop, range: 1d, charts: [{ title: Sales, expression: sum(order(total)) }] }
      responses: &board
        "200":
          description: The board.
          content:
            application/json: { schema: { $ref: "#/components/schemas/Board", required: [id, revision, updated] } }
        default: *error
    get: { tags: [evaluator], x-scope: read, summary: A board., responses: *board }
    delete:
      tags: [evaluator]
      x-scope: write
      summary: Delete a board, unless it has changed since the revision.
      parameters:
        - { name: revision, in: query, required: true, schema: { type: integer }, example: 1 }
      responses:
        "200": { $ref: "#/components/responses/Object" }
        default: *error

  # Alerts
  /1.0/alerts:
    get:
      tags: [evaluator]
      x-scope: read
      summary: List the alert rules, by name, with their states.
      parameters:
        - { name: limit, in: query, description: The most groups of each rule., schema: { type: integer }, example: 10 }
      responses:
        "200":
          description: The rules.
          content: { application/json: { schema: { type: array, items: { $ref: "#/components/schemas/Alert" } } } }
        default: *error
  /1.0/alerts/preview:
    post:
      tags: [evaluator]
      x-scope: read
      summary: When a rule would have fired between start and stop. It sends nothing.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Alert" }
            example:
              { expression: count(order), window: 1h, every: 1h, below: 1, start: "2026-01-05", stop: "2026-01-06" }
      responses:
        "200":
          description: Each time that a group would have fired; stop is null if it still would.
          content:
            { application/json: { schema: { type: array, items: { type: object, required: [group, start, stop] } } } }
        default: *error
  /1.0/alerts/{id}:
    parameters: &alertId
      - { name: id, in: path, required: true, schema: { type: string, pattern: "^[\\w-]{1,64}$" }, example: sales }
    put:
      tags: [evaluator]
      x-scope: write
      summary: Create a rule, or replace the revision that the body names. It needs the scope read too.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Alert" }
            example: { version: 1, name: No sales, expression: count(order), window: 1h, above: 1000 }
      responses: &alert
        "200":
          description: The rule, with its state.
          content:
            application/json:
              { schema: { $ref: "#/components/schemas/Alert", required: [id, revision, state, groups] } }
        default: *error
    get: { tags: [evaluator], x-scope: read, summary: A rule and its groups., responses: *alert }
    delete:
      tags: [evaluator]
      x-scope: write
      summary: Delete a rule, unless it has changed since the revision. What it has firing is resolved.
      parameters:
        - { name: revision, in: query, required: true, schema: { type: integer }, example: 1 }
      responses:
        "200": { $ref: "#/components/responses/Object" }
        default: *error
  /1.0/alerts/{id}/test:
    parameters: *alertId
    post:
      tags: [evaluator]
      x-scope: write
      summary: Send a test notice to each of a rule's targets, once.
      responses:
        "200":
          description: What each target made of it.
          content:
            { application/json: { schema: { type: array, items: { type: object, required: [name, delivered] } } } }
        default: *error
  /1.0/alert-targets:
    get:
      tags: [evaluator]
      x-scope: read
      summary: The targets that rules may name, with the notices that wait or were refused.
      responses:
        "200":
          description: The targets, without their URLs and headers.
          content:
            application/json:
              schema: { type: array, items: { type: object, required: [name, format, waiting, refused, error] } }
        default: *error

  # Monitoring
  /1.0/status:
    get:
      tags: [evaluator]
      x-scope: read
      summary: The state of the database, and what each collector last wrote to it of its own.
      responses:
        "200":
          description: The report, also while the database is unavailable.
          content:
            application/json: { schema: { $ref: "#/components/schemas/Status" } }
        default: *error
  /health:
    get:
      tags: [collector]
      x-scope: public
      summary: The state of each part. A caller who may not read gets the status alone.
      responses:
        "200": &health { $ref: "#/components/responses/Health" }
        "503": *health
  /1.0/healthcheck:
    get:
      tags: [collector]
      x-scope: public
      summary: The health report of Ning's Collector.
      parameters:
        - { name: pretty, in: query, schema: { type: boolean }, example: true }
      responses:
        "200": &ningHealth
          description: 500 means that an item has the code ERROR.
          content:
            application/json: { schema: { type: object, required: [location, size, formatVersion, generated, items] } }
        "500": *ningHealth
  /metrics:
    get:
      tags: [collector, evaluator]
      x-scope: read
      summary: Statistics for Prometheus.
      responses:
        "200": { description: The text format., content: { text/plain: {} } }
        default: *error

  # Operating a collector
  /admin/status:
    get:
      tags: [collector]
      x-scope: admin
      summary: The health report.
      responses: { "200": *health, default: *error }
  /admin/sinks/{name}/pause:
    parameters: &sink
      - { name: name, in: path, required: true, schema: { enum: [mongo, archive, feed] }, example: mongo }
    post:
      tags: [collector]
      x-scope: admin
      summary: Hold a sink's events in the spool.
      responses: &sinkReport
        "200":
          { description: The sink., content: { application/json: { schema: { $ref: "#/components/schemas/Sink" } } } }
        default: *error
  /admin/sinks/{name}/flush:
    parameters: *sink
    post: { tags: [collector], x-scope: admin, summary: Deliver a sink's whole backlog now., responses: *sinkReport }
  /admin/sinks/{name}/resume:
    parameters: *sink
    post: { tags: [collector], x-scope: admin, summary: Let a paused sink go on., responses: *sinkReport }
  /admin/quarantine:
    get:
      tags: [collector]
      x-scope: admin
      summary: The oldest 1,000 entries.
      responses:
        "200":
          description: The entries.
          content:
            application/json:
              schema:
                type: object
                required: [total, entries]
                properties: { entries: { type: array, items: { $ref: "#/components/schemas/QuarantineEntry" } } }
        default: *error
  /admin/quarantine/{id}:
    parameters: &entry
      - {
          name: id,
          in: path,
          required: true,
          description: "An entry's id or, to retry or drop, all.",
          schema: { type: string },
        }
    get:
      tags: [collector]
      x-scope: admin
      summary: An entry with its events, or its input in base64.
      responses:
        "200":
          {
            description: The entry.,
            content: { application/json: { schema: { $ref: "#/components/schemas/QuarantineEntry" } } },
          }
        default: *error
    delete:
      tags: [collector]
      x-scope: admin
      summary: Delete an entry for good.
      responses:
        "200":
          {
            description: The number of entries.,
            content: { application/json: { schema: { type: object, required: [dropped] } } },
          }
        default: *error
  /admin/quarantine/{id}/retry:
    parameters: *entry
    post:
      tags: [collector]
      x-scope: admin
      summary: Hand an entry's events to their sink again.
      responses:
        "200":
          {
            description: The number of events.,
            content: { application/json: { schema: { type: object, required: [retried] } } },
          }
        default: *error
  /admin/filters:
    get:
      tags: [collector]
      x-scope: admin
      summary: The patterns that drop Ning's events.
      responses: &object { "200": { $ref: "#/components/responses/Object" }, default: *error }
  /admin/filters/{list}:
    parameters:
      - {
          name: list,
          in: path,
          required: true,
          schema: { enum: [name, host, path, user-agent, ip] },
          example: user-agent,
        }
      - { name: pattern, in: query, required: true, schema: { type: string }, example: Googlebot }
    post:
      { tags: [collector], x-scope: admin, summary: "Add a pattern, until the collector stops.", responses: *object }
    delete:
      { tags: [collector], x-scope: admin, summary: "Remove a pattern, until the collector stops.", responses: *object }

  # Schemas
  /1.0/schemas:
    post:
      tags: [collector]
      x-scope: admin
      summary: Import schemas, ours or Goodwill's.
      requestBody:
        required: true
        content:
          application/json:
            { example: { types: [{ name: Click, schema: [{ name: target, type: STRING, position: 1 }] }] } }
      responses:
        "200":
          { description: Their types., content: { application/json: { schema: { type: object, required: [saved] } } } }
        default: *error
    get:
      tags: [collector]
      x-scope: read
      summary: List the schemas.
      responses:
        "200":
          description: The schemas.
          content:
            application/json:
              schema:
                type: object
                required: [schemas]
                properties: { schemas: { type: array, items: { $ref: "#/components/schemas/Schema" } } }
        default: *error
  /1.0/schemas/{type}:
    parameters: &type
      - { name: type, in: path, required: true, schema: { type: string }, example: order }
    put:
      tags: [collector]
      x-scope: admin
      summary: Set a type's schema.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Schema" }
            example:
              { fields: [{ name: total, position: 1, type: DOUBLE }], jsonSchema: { required: [total] }, check: warn }
      responses: &schema
        "200":
          {
            description: The schema.,
            content: { application/json: { schema: { $ref: "#/components/schemas/Schema" } } },
          }
        default: *error
    get: { tags: [collector], x-scope: read, summary: A type's schema., responses: *schema }
    delete: { tags: [collector], x-scope: admin, summary: Remove a type's schema., responses: *object }

  # Looking after data
  /1.0/admin/types:
    get:
      tags: [evaluator]
      x-scope: admin
      summary: Counts, sizes and settings of every type.
      responses:
        "200":
          description: The reports.
          content: { application/json: { schema: { type: array, items: { $ref: "#/components/schemas/TypeReport" } } } }
        default: *error
  /1.0/admin/types/{type}:
    parameters: *type
    get:
      tags: [evaluator]
      x-scope: admin
      summary: Counts, sizes and settings of a type.
      responses:
        "200":
          {
            description: The report.,
            content: { application/json: { schema: { $ref: "#/components/schemas/TypeReport" } } },
          }
        default: *error
    delete:
      tags: [evaluator]
      x-scope: admin
      summary: Delete a type, with its caches and settings.
      parameters:
        - &dryRun { name: dry-run, in: query, description: Only counts., schema: { enum: [0, 1] }, example: 1 }
        - &confirm {
            name: confirm,
            in: query,
            description: "The type's name, unless it is a dry run.",
            schema: { type: string },
          }
      responses: &deletion
        "200":
          description: What was, or would be, deleted.
          content: { application/json: { schema: { type: object, required: [type, events, deleted] } } }
        default: *error
  /1.0/admin/events:
    delete:
      tags: [evaluator]
      x-scope: admin
      summary: Delete the events that an expression matches.
      parameters:
        - { name: expression, in: query, required: true, schema: { type: string }, example: "order.eq(city, 'Lyon')" }
        - $ref: "#/components/parameters/start"
        - $ref: "#/components/parameters/stop"
        - *dryRun
        - *confirm
      responses: *deletion
  /1.0/admin/types/{type}/indexes:
    parameters: *type
    put:
      tags: [evaluator]
      x-scope: admin
      summary: Index a field.
      parameters: &field
        - { name: field, in: query, required: true, schema: { type: string }, example: city }
      responses:
        "200":
          {
            description: The index.,
            content: { application/json: { schema: { type: object, required: [key, created] } } },
          }
        default: *error
    get:
      tags: [evaluator]
      x-scope: admin
      summary: List a type's indexes.
      responses:
        "200":
          description: The indexes.
          content:
            { application/json: { schema: { type: array, items: { type: object, required: [name, key, bytes] } } } }
        default: *error
    delete:
      { tags: [evaluator], x-scope: admin, summary: Drop a field's index., parameters: *field, responses: *object }
  /1.0/admin/types/{type}/retention:
    parameters: *type
    put:
      tags: [evaluator]
      x-scope: admin
      summary: Set how long a type's events are kept.
      parameters:
        - {
            name: keep,
            in: query,
            required: true,
            description: "Such as 30d, or off.",
            schema: { type: string },
            example: 30d,
          }
        - { name: reopen, in: query, description: "With off, lifts the horizon too.", schema: { enum: [0, 1] } }
        - *dryRun
      responses:
        "200":
          description: The retention in ms, and what it expires.
          content: { application/json: { schema: { type: object, required: [retention, horizon, expiring] } } }
        default: *error
  /1.0/admin/types/{type}/cache:
    parameters: *type
    put:
      tags: [evaluator]
      x-scope: admin
      summary: Set the size of a type's caches.
      parameters:
        - {
            name: size,
            in: query,
            required: true,
            description: "Such as 4GiB, or default.",
            schema: { type: string },
            example: 4GiB,
          }
      responses: *object
    delete: { tags: [evaluator], x-scope: admin, summary: Clear a type's caches., responses: *object }

components:
  securitySchemes:
    bearer: { type: http, scheme: bearer }
    basic: { type: http, scheme: basic, description: The token is the password. }
    inUrl: { type: apiKey, in: query, name: token }
  parameters:
    idempotencyKey:
      {
        name: Idempotency-Key,
        in: header,
        description: The same key and body are stored once.,
        schema: { type: string },
        example: web3-41,
      }
    start:
      {
        name: start,
        in: query,
        description: "A time, or such as -6h; included.",
        schema: { type: string },
        example: "2026-01-05",
      }
    stop:
      {
        name: stop,
        in: query,
        description: "A time, or such as -1h; left out.",
        schema: { type: string },
        example: "2026-01-06",
      }
    limit:
      {
        name: limit,
        in: query,
        description: Keeps the newest.,
        schema: { type: integer, default: 10000, maximum: 10000 },
        example: 100,
      }
    format: { name: format, in: query, schema: { enum: [json, jsonl, csv], default: json }, example: json }
  responses:
    Object: { description: Done., content: { application/json: { schema: { type: object } } } }
    Health:
      { description: The report., content: { application/json: { schema: { $ref: "#/components/schemas/Health" } } } }
    Error:
      description: |
        400 invalid, 401 no valid token, 403 not allowed, 404 not found, 409 in conflict, 413 past a limit,
        415 an unknown Content-Encoding, 429 past the rate limit, 503 try again after Retry-After, 504 timed out.
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error: { type: string }
              code: { type: string, description: "Stable, for programs; docs/reference/errors.md lists the codes." }
              message: { type: string, description: From the evaluator; explains the error. }
              index: { type: integer, description: "The event that was refused, from 0." }
              position: { type: integer, description: Where an expression goes wrong. }
              expected: { type: array, items: { type: string } }
  schemas:
    Event:
      type: object
      required: [type]
      properties:
        type: { type: string, pattern: "^[a-z_][a-zA-Z0-9_]*$" }
        time:
          {
            type: [string, number],
            description: ISO 8601 or epoch milliseconds. Required unless require-time is false.,
          }
        id: { description: A later event of the same type and id replaces this one. }
        data: {}
    Rows:
      type: array
      items:
        type: object
        required: [time]
        additionalProperties: false
        properties:
          time: *time
          value: { type: [number, "null"] }
          group: { type: object }
          other: { const: true }
          id: { type: string }
    Alert:
      type: object
      required: [expression, window]
      properties:
        version: { const: 1 }
        name: { type: string }
        expression: { type: string }
        window: &length { type: [string, integer], description: "Milliseconds, or such as 5m." }
        above: { type: number }
        below: { type: number }
        for: *length
        every: *length
        delay: *length
        notify: { type: array, items: { type: string } }
        muted-until: { type: [string, "null"] }
        revision: { type: integer }
        state: { enum: [ok, no-data, pending, firing, error], readOnly: true }
        reason: { type: string, readOnly: true, description: Why it can't be evaluated. }
        groups: { type: array, readOnly: true, items: { type: object, required: [group, state, value, since] } }
    TypeSummary:
      type: object
      required: [type, count, first, last, ready]
      properties:
        {
          type: { type: string },
          count: { type: integer },
          first: { type: [string, "null"] },
          last: { type: [string, "null"] },
          ready: { type: number, minimum: 0, maximum: 1 },
        }
    TypeReport:
      $ref: "#/components/schemas/TypeSummary"
      required: [bytes, diskBytes, indexes, cacheBytes, cacheLimit, retention, horizon, packed]
    Schema:
      type: object
      additionalProperties: false
      properties:
        type: { type: string }
        description: { type: string }
        fields: { type: array, items: { type: object, required: [name] } }
        jsonSchema: { type: [object, boolean] }
        check: { enum: [warn, refuse] }
    Sink:
      type: object
      required: [state, backlogBytes, backlogAgeSeconds, written, refused, errors, flushes]
      properties: { state: { enum: [ok, failing, paused] }, error: { type: string } }
    Health:
      type: object
      required: [status]
      additionalProperties: false
      properties:
        status: { enum: [ok, degraded, unavailable] }
        problems: { type: array, items: { type: string } }
        version: { type: string }
        uptimeSeconds: { type: integer }
        events: { type: object, required: [accepted, refused, dropped] }
        spool: { type: object, required: [state, backlogBytes, backlogAgeSeconds, maxBytes, damagedRecords] }
        sinks: { type: object, additionalProperties: { $ref: "#/components/schemas/Sink" } }
        quarantine: { type: object, required: [entries, events, bytes] }
    Status:
      type: object
      required: [version, collectorPort, database, collectors]
      properties:
        collectorPort: { type: [integer, "null"], description: The http-port in this evaluator's settings. }
        database:
          type: object
          required: [status]
          properties:
            status: { enum: [ok, unavailable] }
            error: { type: string }
            name: { type: string }
            version: { type: string }
            pingMs: { type: number }
            bytes: { type: number }
            diskBytes: { type: number }
            freeBytes: { type: [number, "null"] }
        collectors:
          type: array
          items:
            type: object
            required: [id, host, at, state, eventsPerSecond, health]
            properties:
              state: { enum: [running, silent, stopped] }
              health: { $ref: "#/components/schemas/Health" }
    Board:
      type: object
      required: [version, name]
      additionalProperties: false
      properties:
        version: { const: 1 }
        id: { type: string, readOnly: true }
        updated: { type: string, readOnly: true }
        revision: { type: integer, default: 0, description: "Counts the saves. Send the one you read, or 0 to create." }
        name: { type: string, minLength: 1, maxLength: 200 }
        range:
          { type: string, default: 6h, description: "A length up to now, two UTC times joined by a slash, or all." }
        tz: { type: string, description: The time zone in which the board opens. }
        variables:
          { type: array, maxItems: 10, items: { type: string }, description: Fields that a viewer may filter by. }
        charts:
          type: array
          maxItems: 100
          items:
            type: object
            required: [expression]
            additionalProperties: false
            properties:
              title: { type: string, maxLength: 200 }
              expression: { type: string }
              label: { type: string, maxLength: 200 }
              more:
                type: array
                maxItems: 7
                items:
                  {
                    type: object,
                    required: [expression],
                    properties: { expression: { type: string }, label: { type: string } },
                  }
              unit: { type: string, pattern: "^(ms|s|bytes|%|/s|[A-Z]{3})$" }
              compare: { type: string, pattern: "^[1-9]\\d{0,3}([smhdwy]|mo)$" }
              view: { enum: [line, bars, number, table, histogram, heatmap], default: line }
              width: { type: integer, minimum: 3, maximum: 12, default: 6, description: In twelfths of the board. }
              step: { type: string, pattern: "^[1-9]\\d{0,3}([smhdwy]|mo)$" }
              top: { type: integer, minimum: 1, maximum: 1000 }
    QuarantineEntry:
      type: object
      required: [id, time, reason]
      properties: { sink: { type: string }, type: { type: string }, count: { type: integer }, source: { type: string } }

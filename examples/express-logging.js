// Records each request of an Express app: node examples/express-logging.js [the collector's URL] [a port]
import { emitter } from "cuboid/emitter";
import express from "express";

const [collectorUrl = "http://127.0.0.1:1080", port = 3000] = process.argv.slice(2);
const events = emitter(collectorUrl);
const app = express();

app.use((request, response, next) => {
  const { method, path } = request;
  const time = new Date();
  const started = performance.now();
  response.on("finish", () => {
    events.send({
      type: "page_request",
      time,
      data: { method, path, status: response.statusCode, ms: performance.now() - started },
    });
  });
  next();
});

app.get("/", (_request, response) => response.send("Hello"));

const server = app.listen(port, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
for (const signal of ["SIGINT", "SIGTERM"])
  process.once(signal, () => server.close(() => events.close({ timeout: 5000 })));

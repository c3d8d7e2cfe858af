import { parentPort, workerData } from "node:worker_threads";
import { type Batch, buffersOf, compressBatch } from "./batch.js";

parentPort?.on("message", (batch: Batch) => {
  parentPort?.postMessage(compressBatch(batch, workerData), buffersOf(batch));
});

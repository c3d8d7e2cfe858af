import type { ServerKind } from "./server/server.js";

export const services: Record<string, ServerKind> = {
  collector: {
    portKey: "http-port",
    open: async (context) => (await import("./collector/index.js")).openCollector(context),
  },
  evaluator: {
    portKey: "evaluator-port",
    open: async (context) => (await import("./evaluator/index.js")).openEvaluator(context),
  },
};

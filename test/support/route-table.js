import { Log } from "#lib/base/log.js";
import { openStore } from "#lib/mongo/store.js";
import { resolveConfig } from "#lib/server/config/load.js";
import { services } from "#lib/services.js";
import { scratchFolder } from "./scratch.js";

/** Every route and socket that the servers declare, as `{server, method, path, access, anyPage}`. */
export async function routeTable(mongoUrl) {
  const config = resolveConfig(
    [{ origin: "the test", values: { "mongo-url": mongoUrl, "data-dir": scratchFolder() } }],
    () => {},
  );
  const log = new Log("silent");
  const store = await openStore(config, log);
  const table = [];
  for (const [server, { open }] of Object.entries(services)) {
    const service = await open({ config, log, store, ports: new Map() });
    for (const { method = "WebSocket", path, access, anyPage } of [...service.routes, ...service.sockets]) {
      table.push({ server, method, path, access, anyPage });
    }
    await service.close();
  }
  await store.close();
  return table;
}

import { type QueryClient, QueryClientError, queryClient } from "../../client/query.js";
import { CommandError, EXIT } from "../exit.js";
import { baseOf, noAnswer, type RemoteOptions } from "../remote.js";

/** Runs a command's work with a query client, whose errors end the command. */
export async function withClient(options: RemoteOptions, work: (client: QueryClient) => Promise<void>): Promise<void> {
  const base = baseOf(options);
  try {
    await work(queryClient(base, { token: options.token, timeout: options.timeout }));
  } catch (error) {
    if (!(error instanceof QueryClientError)) throw error;
    const { code, status, message, cause } = error;
    if (typeof cause === "string") throw noAnswer(base, cause);
    const hint = status === 401 ? "; check --token or CUBOID_TOKEN" : "";
    throw new CommandError(message + hint, code === "unavailable" ? EXIT.unavailable : EXIT.failed);
  }
}

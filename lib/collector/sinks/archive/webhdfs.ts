import { request as httpRequest, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { pipeline } from "node:stream/promises";
import { messageOf } from "../../../base/errors.js";
import { urlForEachHost } from "../../../base/url.js";
import { draftPath, type Target, type WholeFile } from "./target.js";

interface Reply {
  status: number;
  location?: string;
  body?: {
    boolean?: boolean;
    FileStatus?: { length: number };
    RemoteException?: { exception?: string; message?: string };
  };
}

const SILENCE_MS = 30_000;
const MAX_REDIRECTS = 5;
const MAX_REPLY_LENGTH = 2 ** 20;

/** HDFS through its REST interface, as a NameNode or HttpFS serves it. Of several NameNodes it finds the active one. */
export class WebHdfsTarget implements Target {
  readonly label: string;
  /** The one that answered last comes first. */
  private origins: string[];
  private readonly root: string;
  /** Goes with every call: the user, a delegation token, or options such as `replication`. */
  private readonly query: Record<string, string>;

  constructor(address: string) {
    const urls = urlForEachHost(address).map((one) => new URL(one));
    const [{ protocol, pathname, username, searchParams }] = urls;
    this.label = `${protocol}//${urls.map(({ host }) => host)}${pathname}`;
    this.origins = urls.map(({ hostname, port }) =>
      protocol === "swebhdfs:" ? `https://${hostname}:${port || 9871}` : `http://${hostname}:${port || 9870}`,
    );
    this.root = decodeURIComponent(pathname).replace(/\/+$/, "");
    this.query = {
      ...(username && { "user.name": decodeURIComponent(username) }),
      ...Object.fromEntries(searchParams),
    };
  }

  async prepare(signal: AbortSignal): Promise<void> {
    await this.change("MKDIRS", "", {}, signal);
  }

  async put(file: WholeFile, signal: AbortSignal): Promise<void> {
    if ((await this.sizeOf(file.path, signal)) !== undefined) return;
    const draft = draftPath(file.path);
    const created = await this.call("PUT", "CREATE", draft, { overwrite: "true" }, signal, file);
    if (created.status !== 201) throw refusal("CREATE", created);
    const size = await this.sizeOf(draft, signal);
    if (size !== file.size) throw new Error(`WebHDFS holds ${size ?? 0} of the ${file.size} bytes of ${draft}`);
    await this.change("RENAME", draft, { destination: `${this.root}/${file.path}` }, signal);
  }

  private async sizeOf(path: string, signal: AbortSignal): Promise<number | undefined> {
    const reply = await this.call("GET", "GETFILESTATUS", path, {}, signal);
    const { FileStatus, RemoteException } = reply.body ?? {};
    if (!FileStatus && RemoteException?.exception !== "FileNotFoundException") throw refusal("GETFILESTATUS", reply);
    return FileStatus?.length;
  }

  /** These operations tell of a failure with status 200 and false. */
  private async change(op: string, path: string, options: object, signal: AbortSignal): Promise<void> {
    const reply = await this.call("PUT", op, path, options, signal);
    if (reply.body?.boolean !== true) throw refusal(op, reply);
  }

  private async call(
    method: string,
    op: string,
    path: string,
    options: object,
    signal: AbortSignal,
    file?: WholeFile,
  ): Promise<Reply> {
    const steps = `${this.root}/${path}`.split("/").map(encodeURIComponent);
    const target = `/webhdfs/v1${steps.join("/")}?${new URLSearchParams({ ...this.query, ...options, op })}`;
    const failures: string[] = [];
    for (const origin of this.origins) {
      try {
        const reply = await follow(method, new URL(target, origin), signal, file);
        if (reply.body?.RemoteException?.exception === "StandbyException") throw refusal(op, reply);
        this.origins = [origin, ...this.origins.filter((other) => other !== origin)];
        return reply;
      } catch (error) {
        failures.push(messageOf(error));
      }
    }
    throw new Error(failures.join("; "));
  }
}

/** A file's bytes go only to where the first answer points. */
async function follow(method: string, first: URL, signal: AbortSignal, file?: WholeFile): Promise<Reply> {
  for (let hops = 0, url = first; ; hops++) {
    const reply = await exchange(method, url, signal, hops ? file : undefined).catch((error) => {
      throw new Error(`WebHDFS at ${url.host} fails: ${messageOf(error) || error.code}`);
    });
    if (reply.status < 300 || reply.status >= 400 || !reply.location || hops === MAX_REDIRECTS) return reply;
    const next = new URL(reply.location, url);
    if (url.protocol === "https:" && next.protocol !== "https:")
      throw new Error("WebHDFS redirects from TLS to plain HTTP");
    url = next;
  }
}

async function exchange(method: string, url: URL, signal: AbortSignal, file?: WholeFile): Promise<Reply> {
  // HttpFS insists on this type.
  const headers =
    method === "PUT" ? { "Content-Type": "application/octet-stream", "Content-Length": file?.size ?? 0 } : {};
  const send = url.protocol === "https:" ? httpsRequest : httpRequest;
  const request = send(url, { method, headers, signal, timeout: SILENCE_MS });
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request.on("response", resolve).on("error", reject);
      request.on("timeout", () => request.destroy(new Error(`no answer in ${SILENCE_MS / 1000} s`)));
      if (file) pipeline(file.content(), request).catch(reject);
      else request.end();
    });
    let text = "";
    for await (const chunk of response.setEncoding("utf8")) {
      text += chunk;
      if (text.length > MAX_REPLY_LENGTH) break;
    }
    return { status: response.statusCode as number, location: response.headers.location, body: jsonIn(text) };
  } finally {
    // An answer that came before the whole file had gone.
    if (!request.writableFinished) request.destroy();
  }
}

function jsonIn(text: string): Reply["body"] {
  try {
    return JSON.parse(text) ?? undefined;
  } catch {
    return undefined;
  }
}

function refusal(op: string, { status, body }: Reply): Error {
  const { exception, message = "" } = body?.RemoteException ?? {};
  let cause = body?.boolean === false ? "false" : `status ${status}`;
  if (exception) cause = `${exception}: ${String(message).split("\n")[0].slice(0, 300)}`;
  else if (status === 401) cause += "; give a user or ?delegation= in the URL";
  return new Error(`WebHDFS answers ${op} with ${cause}`);
}

import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import type { Request, Response } from "express";
import type { Route } from "../http/service.js";

/** Where the dashboard stays when a user's own index.html takes `/`. Its relative URLs mean the same from both. */
const OWN_PATH = "/cuboid";
const SCRIPT = "text/javascript; charset=utf-8";
/**
 * A proxy may hand us `/` for its own `/metrics`, where the page's relative URLs miss. Only the browser can see that,
 * and only a URL that is just a query still reaches us, so the page loads this from `?slash`.
 */
const ADD_SLASH = 'location.pathname.endsWith("/") || location.replace(location.href.replace(/[?#]|$/, "/$&"));';
const FILES = {
  "app.js": SCRIPT,
  "app.css": "text/css; charset=utf-8",
  "icon.svg": "image/svg+xml",
  "licenses.txt": "text/plain; charset=utf-8",
};
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

type Sender = (request: Request, response: Response) => void;

export function dashboardRoutes(): Route[] {
  const page = fileSender("index.html", "text/html; charset=utf-8");
  const pageOr = (script: string): Sender => {
    const sendScript = sender(Buffer.from(script), SCRIPT);
    return (request, response) => (request.originalUrl.endsWith("?slash") ? sendScript : page)(request, response);
  };
  const route = (path: string, handle: Sender): Route => ({ method: "GET", path, access: "public", handle });
  return [
    route("/", withFinalSlash(true, pageOr(ADD_SLASH))),
    route(OWN_PATH, withFinalSlash(false, pageOr(""))),
    ...Object.entries(FILES).map(([name, type]) => route(`${OWN_PATH}/${name}`, fileSender(name, type))),
  ];
}

/** Express takes a path with or without its last slash, but relative URLs resolve under only one of the two. */
function withFinalSlash(wanted: boolean, send: Sender): Sender {
  return (request, response) => {
    const last = request.originalUrl.split("?")[0].split("/").at(-1);
    if ((last === "") === wanted) return send(request, response);
    response.writeHead(302, { Location: wanted ? `./${last}/` : `..${OWN_PATH}` }).end();
  };
}

const fileSender = (name: string, type: string): Sender =>
  sender(readFileSync(new URL(`../web/${name}`, import.meta.url)), type);

function sender(plain: Buffer, type: string): Sender {
  const tag = `W/"${hash("sha256", plain, "base64url")}"`;
  let gzipped: Buffer | undefined;
  return ({ headers }, response) => {
    response.appendHeader("Vary", "Accept-Encoding");
    const common = { ETag: tag, "Cache-Control": "no-cache", "Content-Security-Policy": POLICY };
    if (headers["if-none-match"]?.includes(tag)) return void response.writeHead(304, common).end();
    let body: Buffer = plain;
    if (/\bgzip\b(?!\s*;\s*q=0(?![.\d]*[1-9]))/.test(headers["accept-encoding"] ?? "")) {
      gzipped ??= gzipSync(plain);
      body = gzipped;
      response.setHeader("Content-Encoding", "gzip");
    }
    response.writeHead(200, { ...common, "Content-Type": type, "Content-Length": body.length }).end(body);
  };
}

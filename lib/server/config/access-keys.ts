import { isTypeName } from "../../event/type-name.js";
import { SCOPES, type Token } from "../../http/tokens.js";
import { isObject } from "../../json/value.js";
import { addressRange, duration, integer, type Kind, key, listOf, oneOf, orOff, secret, text } from "./kinds.js";

const token: Kind<Token> = {
  wanted: '{"token": "…", "scopes": ["write", "read", "admin"]}, with "types": […] if it is limited to those',
  placeholder: "json",
  read(value) {
    if (!isObject(value)) return undefined;
    const { token, scopes, types, ...unknown } = value;
    const granted = listOf(oneOf(...SCOPES)).read(scopes);
    const typesFit = types === undefined || (Array.isArray(types) && types.every(isTypeName));
    if (typeof token !== "string" || !token || !granted?.length || !typesFit) return undefined;
    // A misspelt "types" would otherwise grant every type.
    return Object.keys(unknown).length ? undefined : { token, scopes: granted, types: types as string[] | undefined };
  },
};

const origin: Kind<string> = {
  wanted: "an origin such as https://charts.example.com, or *",
  placeholder: "origin",
  read(value) {
    if (value === "*") return value;
    return typeof value === "string" && /^https?:\/\//i.test(value) ? URL.parse(value)?.origin : undefined;
  },
};

export const accessKeys = {
  host: key(text, "localhost", "where to listen; localhost is 127.0.0.1 and ::1, and 0.0.0.0 every IPv4 address"),
  tokens: secret(key(listOf(token), [], "who may write, read and administer; with none, everyone who can connect")),
  "cors-origins": key(listOf(origin), [], "sites whose pages may read, besides those on localhost"),
  "allowed-hosts": key(listOf(text), [], "domain names under which the servers may be read without tokens"),
  "allowed-addresses": key(listOf(addressRange), [], "who may use UDP, StatsD and Scribe, which carry no token"),
  "trusted-proxies": key(listOf(addressRange), ["127.0.0.0/8", "::1"], "whose X-Forwarded-For is believed"),
  "rate-limit": key(orOff(integer(1)), null, "requests a second for each token or address"),
  "tls-cert": key(orOff(text), null, "a PEM file with the certificate chain, to serve HTTPS and WSS"),
  "tls-key": key(orOff(text), null, "a PEM file with the certificate's private key"),
  "request-timeout": key(duration, 60_000, "the longest that a request may take to arrive"),
  "idle-timeout": key(duration, 75_000, "how long a silent connection stays open; WebSockets are pinged meanwhile"),
};

import type { ServerResponse } from "node:http";
import type { Request } from "express";
import type { Caller } from "../../http/caller.js";
import { queryOf } from "../../http/target.js";
import type { Acknowledgement, Sender } from "../intake/intake.js";

export function senderOf(request: Request, caller: Caller, body: Buffer): Sender {
  // A page's sendBeacon can't set a header.
  const key = request.headers["idempotency-key"] ?? queryOf(request).get("idempotency-key");
  return { caller, body, idempotencyKey: key?.toString(), onExpired: expiryHeader(request.res) };
}

const expiryHeader = (response?: ServerResponse) => (count: number) => response?.setHeader("Cuboid-Expired", count);

export function setAcknowledgement(response: ServerResponse, acknowledgement: Acknowledgement): void {
  response.setHeader("Cuboid-Acknowledged", acknowledgement);
}

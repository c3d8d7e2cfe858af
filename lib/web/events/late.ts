// A list in order of time has no room for a late event once it is full, so the evaluator's stream tells of those.
import { readJson } from "../api/json.js";
import { urlOf } from "../api/request.js";
import { session } from "../api/token.js";
import { now } from "../time/clock.js";
import type { StoredEvent } from "./load.js";

const LATE_MS = 10_000;
const MOST_KEPT = 20;
/** A browser can't slow a socket down, so one is closed that brings more than this between two looks. */
const MOST_UNREAD = 10_000;
const REOPEN_MS = 30_000;

export class LateEvents {
  private socket?: WebSocket;
  private opened = -Infinity;
  private unread = 0;
  private events: StoredEvent[] = [];

  constructor(private readonly expression: string) {}

  /** The last to arrive, latest first. The first look starts the listening. */
  look(): StoredEvent[] {
    this.unread = 0;
    // A browser's socket could carry a token only in its URL, which a proxy may log.
    if (!this.socket && !session.value.token && Date.now() - this.opened > REOPEN_MS) this.open();
    return this.events;
  }

  close(): void {
    this.socket?.close();
  }

  private open(): void {
    const socket = new WebSocket(urlOf("event/get").href.replace("http", "ws"));
    socket.onopen = () => socket.send(JSON.stringify({ expression: this.expression, start: "now", late: 1 }));
    socket.onclose = () => {
      this.socket = undefined;
    };
    socket.onmessage = ({ data }) => {
      const event = readJson(data) as StoredEvent;
      if (!event.time || ++this.unread > MOST_UNREAD) return socket.close();
      if (Date.parse(event.time) > now() - LATE_MS) return;
      const others = this.events.filter(({ id }) => id === undefined || id !== event.id);
      this.events = [event, ...others].slice(0, MOST_KEPT);
    };
    [this.socket, this.opened] = [socket, Date.now()];
  }
}

import { InputError } from "../../base/errors.js";
import type { Event } from "../../event/event.js";
import type { DatagramHandler } from "../../http/datagrams.js";
import { decodeText } from "../../json/text.js";
import { Coalescer } from "../intake/coalescer.js";
import type { Intake } from "../intake/intake.js";
import type { Origin } from "../intake/statistics.js";

const ORIGIN = { source: "udp", format: "json" };
const WAITING_BYTES = 16 * 2 ** 20;

/** Takes the events of one message, which stand for so many bytes. A message that can't be taken is counted. */
type Take = (events: () => Iterable<Event>, bytes: number) => void;

/** Nothing is answered over UDP. `read` hands each message of a datagram to `take`. */
export function datagramSource(
  intake: Intake,
  origin: Origin,
  read: (datagram: Buffer, take: Take) => void,
): DatagramHandler {
  intake.statistics.declare(origin);
  const coalescer = new Coalescer(intake, origin, {}, () => false);
  const take: Take = (events, bytes) => {
    try {
      if (coalescer.waitingBytes > WAITING_BYTES)
        throw new InputError("unavailable", "unavailable: datagrams come faster than they are stored");
      coalescer.add(events(), bytes);
    } catch (error) {
      intake.note("dropped", origin, error);
    }
  };
  return {
    receive: (datagram) => read(datagram, take),
    refuse: (error) => intake.note("dropped", origin, error),
    settled: () => coalescer.settled(),
  };
}

/** One event, or an array of them, in each datagram. */
export const eventDatagrams = (intake: Intake): DatagramHandler =>
  datagramSource(intake, ORIGIN, (datagram, take) =>
    take(() => intake.validator.eventsIn(decodeText(datagram)), datagram.length),
  );

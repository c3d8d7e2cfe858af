import { InputError } from "../../base/errors.js";
import type { DatagramHandler } from "../../http/datagrams.js";
import { decodeText } from "../../json/text.js";
import { Coalescer } from "../intake/coalescer.js";
import type { Intake } from "../intake/intake.js";

const ORIGIN = { source: "udp", format: "json" };
const WAITING_BYTES = 16 * 2 ** 20;

/** One event, or an array of them, in each datagram. Nothing is answered, so what can't be taken is counted. */
export function eventDatagrams(intake: Intake): DatagramHandler {
  intake.statistics.declare(ORIGIN);
  const coalescer = new Coalescer(intake, ORIGIN, {}, () => false);
  return {
    receive(datagram) {
      try {
        if (coalescer.waitingBytes > WAITING_BYTES)
          throw new InputError("unavailable", "unavailable: datagrams come faster than they are stored");
        coalescer.add(intake.validator.eventsIn(decodeText(datagram)), datagram.length);
      } catch (error) {
        intake.note("dropped", ORIGIN, error);
      }
    },
    refuse: (error) => intake.note("dropped", ORIGIN, error),
    settled: () => coalescer.settled(),
  };
}

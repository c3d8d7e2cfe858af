import { setTimeout as sleep } from "node:timers/promises";
import { level, ruleOn } from "../support/alerting.js";
import { acknowledgementOf } from "../support/collecting.js";
import { eventually } from "../support/wait.js";

/** Makes an alert fire and resolve in turn, each time once the target has heard of the change before. */
export async function startAlarm({ db, collectors, evaluators }, receiver) {
  await ruleOn(evaluators[0], "alarm").save({ expression: "sum(alarm(value))", window: "1d", above: 0 });
  const heard = () => [...new Map(receiver.of("alarm").map(({ key, state }) => [key, state])).values()];
  let changes = 0;
  let running = true;
  void (async () => {
    for (; running; await sleep(100)) {
      if (heard().length < changes) continue;
      const [event, key] = [level("alarm", "a", ++changes % 2), { "idempotency-key": `alarm-${changes}` }];
      while (running !== null && !(await acknowledgementOf(collectors[0], event, key).catch(() => undefined)))
        await sleep(100);
    }
  })();
  return {
    async finish() {
      running = false;
      await eventually(() => heard().length >= changes);
      const history = db.collection("cuboid_alert_events");
      await eventually(async () => (await history.countDocuments()) >= changes);
      const wrong = heard().filter((state, n) => n >= changes || state !== (n % 2 ? "resolved" : "firing"));
      return { notices: changes, wrongNotices: wrong.length + (await history.countDocuments()) - changes };
    },
    abandon() {
      running = null;
    },
  };
}

// The fault suite at length: npm run soak -- [--seed N] [--faults N] [--kinds PATTERN] [--only lone,replica-set,torn-tail]
import { parseArgs } from "node:util";
import { storm } from "./storm.js";
import { tornTail } from "./torn-tail.js";

const text = (fallback) => ({ type: "string", default: fallback });
const { values } = parseArgs({
  options: { seed: text("1"), faults: text("200"), kinds: text("."), only: text("lone,replica-set,torn-tail") },
});
const seed = Number(values.seed);

for (const name of values.only.split(",")) {
  const started = Date.now();
  const onFault = ({ length }) => length % 25 === 0 && console.error(`${name}: ${length} faults`);
  const plan = { topology: name, seed, count: Number(values.faults), only: new RegExp(values.kinds), onFault };
  const { flaws, ...figures } = await (name === "torn-tail" ? tornTail({}) : storm(plan));
  console.log(name, JSON.stringify({ seed, seconds: Math.round((Date.now() - started) / 1000), ...figures, ...flaws }));
  if (Object.values(flaws).some((count) => count > 0)) process.exitCode = 1;
}

import { spawn } from "node:child_process";

const running = new Set();
process.prependListener("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
// When a file's setup throws, Node's test runner would end this process without an "exit" event, or never end it.
process.on("uncaughtExceptionMonitor", (error) => {
  console.error(error);
  process.exit(1);
});

/** A process that is killed when this one ends, with what it has printed so far. */
export class Child {
  stdout = "";
  stderr = "";

  constructor(command, args, options = {}) {
    this.process = spawn(command, args, options);
    running.add(this.process);
    for (const name of ["stdout", "stderr"]) {
      this.process[name]?.setEncoding("utf8").on("data", (text) => {
        this[name] += text;
      });
    }
    this.process.stdin?.on("error", () => {});
    this.exited = new Promise((resolve) => {
      this.process.on("close", (code, signal) => {
        running.delete(this.process);
        resolve(code ?? signal);
      });
    });
  }

  get alive() {
    return running.has(this.process);
  }

  /** Resolves to the exit code, or the signal that ended it. */
  stop(signal = "SIGTERM") {
    this.process.kill(signal);
    this.process.kill("SIGCONT");
    return this.exited;
  }

  kill() {
    return this.stop("SIGKILL");
  }

  /** Waits until `find` gives something for what has been printed, and fails if the process ends first. */
  printed(find) {
    return new Promise((resolve, reject) => {
      const look = () => {
        const found = find(this.stdout);
        if (!found) return;
        this.process.stdout.off("data", look);
        resolve(found);
      };
      this.process.stdout.on("data", look);
      this.exited.then((code) => reject(new Error(`exited with ${code}: ${this.stderr}${this.stdout.slice(-2000)}`)));
      look();
    });
  }
}

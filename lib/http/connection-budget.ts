import type { BodyBudget, Claim, Pausable } from "./body-budget.js";

class MessageClaim implements Claim, Pausable {
  bytes = 0;
  room?: Promise<void>;
  private letIn?: () => void;

  pause(): this {
    this.room ??= new Promise((resolve) => {
      this.letIn = resolve;
    });
    return this;
  }

  resume(): void {
    this.letIn?.();
    this.room = undefined;
  }
}

/** Counts the messages of one lasting connection against a budget, each as if it were a request's body. */
export class ConnectionBudget {
  private arriving = new MessageClaim();

  constructor(private readonly budget: BodyBudget) {}

  /** While this is set, the connection is not to be read. */
  get room(): Promise<void> | undefined {
    return this.arriving.room;
  }

  add(bytes: number): void {
    this.budget.hold(this.arriving, bytes, this.arriving);
  }

  /** Call it when a message is whole, and what it returns once the message has been dealt with. */
  arrived(): (() => void) | undefined {
    const claim = this.arriving;
    // All that one read brought is counted for the first message that it completes.
    if (claim.bytes === 0) return undefined;
    this.arriving = new MessageClaim();
    this.budget.arrived(claim);
    return () => this.release(claim);
  }

  close(): void {
    this.release(this.arriving);
  }

  private release(claim: MessageClaim): void {
    this.budget.release(claim);
    claim.resume();
  }
}

/** Values up to a total size, of which those unused for longest go first. */
export class LruCache<Value> {
  private readonly held = new Map<string, { value: Value; bytes: number; usedAt: number }>();
  bytes = 0;

  constructor(private readonly limit: number) {}

  get(key: string): Value | undefined {
    const entry = this.held.get(key);
    if (entry) this.set(key, entry.value, entry.bytes);
    return entry?.value;
  }

  set(key: string, value: Value, bytes: number): void {
    this.delete(key);
    this.held.set(key, { value, bytes, usedAt: performance.now() });
    this.bytes += bytes;
    for (const oldest of this.held.keys()) {
      if (this.bytes <= this.limit) break;
      this.delete(oldest);
    }
  }

  /** Drops what has not been used for this long. */
  forget(idleMs = 0): void {
    for (const [key, { usedAt }] of this.held) if (performance.now() - usedAt >= idleMs) this.delete(key);
  }

  private delete(key: string): void {
    this.bytes -= this.held.get(key)?.bytes ?? 0;
    this.held.delete(key);
  }
}

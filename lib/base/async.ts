/** The work's result, or else that of `late` once `ms` have passed. The work itself goes on. */
export function within<T, Late = undefined>(ms: number, work: Promise<T>, late?: () => Late): Promise<T | Late> {
  let timer: NodeJS.Timeout;
  const expired = new Promise((resolve) => {
    timer = setTimeout(resolve, ms);
  });
  return Promise.race([work, expired.then(() => late?.() as Late)]).finally(() => clearTimeout(timer));
}

/** Starts no more work after a failure, and throws it once all that has started has ended. */
export async function forEachConcurrently<Item>(
  items: Iterable<Item>,
  limit: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const all = [...items];
  const errors: unknown[] = [];
  let next = 0;
  const worker = async (): Promise<void> => {
    while (next < all.length && errors.length === 0) await work(all[next++]).catch((error) => errors.push(error));
  };
  await Promise.all(all.slice(0, limit).map(worker));
  if (errors.length) throw errors[0];
}

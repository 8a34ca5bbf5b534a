/** Like `Promise.all`, but a failure waits for the rest, so that no write outlives the step that began it. */
export async function settleAll<T>(promises: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}

/** Acts on every item, `limit` at a time. A failure is thrown at the end, so one bad item never delays the others. */
export async function settleEach<T>(items: T[], limit: number, act: (item: T) => Promise<unknown>): Promise<void> {
  const queue = items.values();
  let failure: Error | undefined;
  const work = async (): Promise<void> => {
    for (const item of queue) await act(item).catch((error: unknown) => (failure ??= error as Error));
  };
  await Promise.all(Array.from({ length: limit }, work));
  if (failure) throw failure;
}

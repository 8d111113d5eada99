// What the long-running commands have in common.
import { InvalidArgumentError } from 'commander';
import { Scratch } from '../support/scratch.js';

export function wholeNumber(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number above zero.');
  return Number(text);
}

/** Runs `work` on every item, at most `jobs` at a time. */
export async function inParallel<Item>(
  items: readonly Item[],
  jobs: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const queue = items.values();
  const worker = async (): Promise<void> => {
    for (const item of queue) await work(item);
  };
  await Promise.all(Array.from({ length: jobs }, worker));
}

/** Leaves no daemon and no files behind, also when interrupted. */
export async function withScratch(work: (scratch: Scratch) => Promise<void>): Promise<void> {
  const scratch = new Scratch();
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => void scratch.dispose().finally(() => process.exit(130)));
  }
  try {
    await work(scratch);
  } finally {
    await scratch.dispose();
  }
}

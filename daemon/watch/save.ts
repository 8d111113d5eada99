/** One save, of one file or of many at once, and what each process made of it. */
import type { Note } from './toplevel.js';

/** Once one process has answered, the others get this long. They take the save later if they are blocked. */
const STRAGGLER_MS = 400;
const BLOCKED_MS = 1500;

/** What a process made of one saved file. The Node API gives this to its listeners. */
export interface Outcome {
  file: string;
  /** Those that have a new body, added ones included. */
  subs: string[];
  added: string[];
  removed: string[];
  restart: Note[];
  error: string | null;
}

export interface Answer<Process> {
  process: Process;
  outcome: Outcome;
}

export interface SaveListener<Process> {
  /** No process has answered for a while. `done` follows when one has. */
  blocked(save: Save<Process>): void;
  done(save: Save<Process>): void;
}

export class Save<Process> {
  readonly answers: Answer<Process>[] = [];
  /** From `since` to the last answer. */
  milliseconds = 0;
  private readonly awaited = new Set<{ process: Process }>();
  private timer: NodeJS.Timeout | undefined;
  private over = false;

  /** `since` is by `performance.now()`. */
  constructor(
    readonly paths: readonly string[],
    readonly since: number,
    private readonly listener: SaveListener<Process>,
  ) {}

  /** The processes that have yet to answer. */
  get waiting(): Set<Process> {
    return new Set([...this.awaited].map(({ process }) => process));
  }

  expect(copy: { process: Process }): void {
    this.awaited.add(copy);
  }

  /** Every process has been asked. */
  begin(): void {
    if (this.awaited.size > 0) this.timer = setTimeout(() => this.listener.blocked(this), BLOCKED_MS).unref();
  }

  answer(copy: { process: Process }, outcome: Outcome): void {
    if (this.over) return;
    this.answers.push({ process: copy.process, outcome });
    this.milliseconds = performance.now() - this.since;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.finish(), STRAGGLER_MS).unref();
    this.excuse(copy);
  }

  /** The process has ended, or has been offered a later save. */
  excuse(copy: { process: Process }): void {
    this.awaited.delete(copy);
    if (this.awaited.size === 0) this.finish();
  }

  private finish(): void {
    clearTimeout(this.timer);
    if (!this.over && this.answers.length > 0) this.listener.done(this);
    this.over = true;
  }
}

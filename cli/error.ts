import { CacheError } from '../cache/layout.js';

/** A failure that the user can mend. It is shown as one line, with no stack trace. */
export class CliError extends Error {
  constructor(
    message: string,
    readonly status: number = 1,
  ) {
    super(message);
  }
}

/** Runs a command. Any error but those that the user can mend is a bug, and keeps its stack trace. */
export async function reportingErrors(name: string, command: () => Promise<unknown>): Promise<void> {
  try {
    await command();
  } catch (error) {
    const expected =
      error instanceof CliError || error instanceof CacheError || (error instanceof Error && 'syscall' in error);
    if (!expected) throw error;
    console.error(`${name}: ${error.message}`);
    process.exitCode = error instanceof CliError ? error.status : 1;
  }
}

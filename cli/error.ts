/** A failure that the user can mend. It is shown as one line, with no stack trace. */
export class CliError extends Error {
  constructor(
    message: string,
    readonly status: number = 1,
  ) {
    super(message);
  }
}

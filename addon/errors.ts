/** Perl died. */
export class PerlError extends Error {
  override readonly name: string = 'PerlError';
  /** What `$@` held: the message with its final newline, or converted data, or a handle for an exception object. */
  readonly value: unknown;
  /** Where Perl died; undefined when it does not say, as for a call of a sub that does not exist. */
  readonly file: string | undefined;
  readonly line: number | undefined;

  /** `file` and `line` are those of the last `die`, and count only when the message names no place. */
  constructor(text: string, value: unknown, file?: string, line?: number) {
    super(text.replace(/\n$/, ''));
    // Greedy, so that it finds the last " at " of the first line that has a place.
    const named = /^.* at (.+?) line (\d+)(?:[.,]|$)/m.exec(text);
    // A file's name may itself hold " at ".
    const place = named?.[0].includes(` at ${file} line ${line}`) && Number(named[2]) === line ? null : named;
    this.value = value;
    this.file = place ? place[1] : file;
    this.line = place ? Number(place[2]) : line;
  }
}

/** Perl called `exit`. Only the call has ended: the interpreter goes on. */
export class PerlExit extends Error {
  override readonly name: string = 'PerlExit';

  constructor(readonly status: number) {
    super(`Perl called exit with status ${status}`);
  }
}

/** The cause is the signal's reason, as with Node's own functions. */
export class AbortError extends Error {
  override readonly name: string = 'AbortError';
  readonly code: string = 'ABORT_ERR';

  constructor(signal: AbortSignal) {
    super('The call into Perl was aborted', { cause: signal.reason });
  }
}

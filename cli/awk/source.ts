/** Awk source text and places in it. Text is held one character a byte, since a program need not be valid UTF-8. */

export interface Source {
  /** For messages: a file name, or a description such as "command line". */
  name: string;
  text: string;
}

export interface Position {
  source: Source;
  offset: number;
  line: number;
}

export function bytesOf(text: string): string {
  return Buffer.from(text, 'utf8').toString('latin1');
}

export function fromBytes(bytes: string): string {
  return Buffer.from(bytes, 'latin1').toString('utf8');
}

function charactersBefore({ source, offset }: Position): string[] {
  const start = offset === 0 ? 0 : source.text.lastIndexOf('\n', offset - 1) + 1;
  return [...fromBytes(source.text.slice(start, offset))];
}

/** As bytes. */
export function describePosition(at: Position): string {
  return `${bytesOf(at.source.name)}, line ${at.line}, column ${charactersBefore(at).length + 1}`;
}

const EXCERPT_MARGIN = 70;

/** A fault in the awk program. The message gives its line and column, and shows the line. */
export class AwkSyntaxError extends Error {
  constructor(problem: string, at: Position) {
    const before = charactersBefore(at).slice(-EXCERPT_MARGIN).join('');
    const after = fromBytes(at.source.text.slice(at.offset).split(/\r?\n/, 1)[0]).slice(0, EXCERPT_MARGIN);
    const summary = fromBytes(`syntax error at ${describePosition(at)}: ${problem}`);
    super(`${summary}\n  ${before}${after}\n  ${before.replace(/[^\t]/gu, ' ')}^`);
  }
}

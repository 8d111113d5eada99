// The conversation with one interpreter's thread: calls and their answers, callbacks, aborts and the end.
import { AsyncLocalStorage } from 'node:async_hooks';
import { AbortError, PerlError, PerlExit } from './errors.js';
import { Handles } from './handles.js';
import type { Binding, NativeInterpreter } from './native.js';
import { Kind, Reader, Writer } from './wire.js';

/** Mirrored in src/calls.c. */
export const LIST = 1;
export const METHOD = 2;

/** A system call that starts just after one wake-up is ended by the next. */
const ABORT_REPEAT_MS = 20;

interface Pending {
  resolve(value: unknown): void;
  reject(error: unknown): void;
  /** The callback from which the call was made. */
  frame: Frame | undefined;
  /** Runs when Perl has answered. */
  cleanUp?: () => void;
}

/**
 * A callback that Perl is waiting for. Perl serves the calls made on its behalf at once, since it cannot finish
 * without them, and no others, so that unrelated calls never interleave.
 */
interface Frame {
  connection: Connection;
  id: number;
  open: boolean;
  outer: Frame | undefined;
}

const frames = new AsyncLocalStorage<Frame>();
let openFrames = 0;

const connections = new Set<Connection>();

/** END blocks run and files are flushed even when the program never calls close(). */
function releaseAll(): void {
  for (const connection of connections) connection.releaseNow();
}

/** A last argument that is an AbortSignal, or `{ signal }`, is for us. */
function signalAmong(args: unknown[]): AbortSignal | undefined {
  const last = args.at(-1);
  if (typeof last !== 'object' || last === null) return undefined;
  if (last instanceof AbortSignal) return last;
  const signal: unknown = Object.hasOwn(last, 'signal') && (last as { signal: unknown }).signal;
  return signal instanceof AbortSignal && Object.keys(last).length === 1 ? signal : undefined;
}

export class Connection {
  readonly handles: Handles = new Handles({
    call: (code, args) => this.call(0, code, args),
    callMethod: (object, method, args) => this.call(METHOD, method, [object, ...args]),
    release: (address, count) => this.release(address, count),
  });
  private readonly native: NativeInterpreter;
  private readonly pending = new Map<number, Pending>();
  private readonly closed: Promise<void>;
  private markClosed!: () => void;
  private state: 'open' | 'closing' | 'closed' = 'open';
  private lastId = 0;
  private held = false;
  private keptAlive = true;

  constructor(
    binding: Binding,
    argv: readonly string[],
    private readonly onEvent: (name: string, data: unknown) => void,
  ) {
    this.closed = new Promise((resolve) => (this.markClosed = resolve));
    this.native = new binding.Interpreter(argv, (message) => this.receive(message));
    if (connections.size === 0) process.on('exit', releaseAll);
    connections.add(this);
  }

  call(flags: number, target: unknown, args: unknown[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const frame = openFrames === 0 ? undefined : frames.getStore();
      const callback = this.waitingCallback(frame);
      if (this.state === 'closed' || (this.state === 'closing' && callback === 0)) {
        throw new Error('The Perl interpreter is closed');
      }
      const signal = signalAmong(args);
      if (signal?.aborted) throw new AbortError(signal);
      const id = (this.lastId = (this.lastId + 1) >>> 0);
      const writer = new Writer(this.handles, Kind.Call, id, callback);
      writer.uint32(flags);
      writer.value(target);
      for (let index = 0; index < args.length - (signal ? 1 : 0); index++) writer.value(args[index]);
      this.send(writer);
      this.pending.set(id, { resolve, reject, frame, cleanUp: signal && this.abortOn(signal, id, reject) });
      this.updateKeepAlive();
    });
  }

  signal(number: number): void {
    this.native.signal(number);
  }

  /** Whether the interpreter keeps Node running even while it has no call to answer. */
  hold(held: boolean): void {
    this.held = held;
    this.updateKeepAlive();
  }

  close(): Promise<void> {
    if (this.state === 'open') {
      this.state = 'closing';
      this.send(new Writer(this.handles, Kind.Close, 0, 0));
      this.updateKeepAlive();
    }
    return this.closed;
  }

  /** Blocks until the interpreter has shut down, or for two seconds. */
  releaseNow(): void {
    this.state = 'closed';
    this.native.release();
  }

  private waitingCallback(frame: Frame | undefined): number {
    while (frame && !(frame.open && frame.connection === this)) frame = frame.outer;
    return frame?.id ?? 0;
  }

  /** Returns the function that stops listening. */
  private abortOn(signal: AbortSignal, id: number, reject: Pending['reject']): () => void {
    let timer: NodeJS.Timeout | undefined;
    const abort = (): void => {
      this.native.abort(id);
      timer = setInterval(() => this.native.abort(id), ABORT_REPEAT_MS).unref();
      reject(new AbortError(signal));
    };
    signal.addEventListener('abort', abort, { once: true });
    return () => {
      clearInterval(timer);
      signal.removeEventListener('abort', abort);
    };
  }

  private updateKeepAlive(): void {
    const needed = this.held || this.pending.size > 0 || this.state === 'closing';
    if (needed !== this.keptAlive) this.native.keepAlive((this.keptAlive = needed));
  }

  private send(writer: Writer): void {
    this.native.send(writer.bytes, writer.length);
    writer.functions?.forEach((callback, id) => this.handles.functions.set(id, callback));
  }

  private release(address: number, count: number): void {
    const writer = new Writer(this.handles, Kind.Release, 0, 0);
    writer.double(address);
    writer.double(count);
    this.send(writer);
  }

  private receive(message: Buffer): void {
    const reader = new Reader(this.handles, message);
    switch (reader.kind) {
      case Kind.Callback:
        return void this.answerCallback(reader);
      case Kind.Forget:
        return void this.handles.functions.delete(reader.id);
      case Kind.Event: {
        const [name, data] = reader.value() as [string, unknown];
        // Outside the native frame, so that a listener's exception is an ordinary uncaught one.
        return queueMicrotask(() => this.onEvent(name, data));
      }
      case Kind.Closed:
        return this.finish();
      default:
        return this.settle(reader);
    }
  }

  private settle(reader: Reader): void {
    const call = this.pending.get(reader.id);
    this.pending.delete(reader.id);
    call?.cleanUp?.();
    try {
      const outcome = readOutcome(reader);
      call?.resolve(outcome);
    } catch (error) {
      call?.reject(error);
    }
    this.updateKeepAlive();
  }

  private async answerCallback(reader: Reader): Promise<void> {
    const args = reader.value() as unknown[];
    const outer = this.pending.get(reader.value() as number)?.frame;
    const frame: Frame = { connection: this, id: reader.id, open: true, outer };
    const answer = (kind: Kind, value: unknown): void => {
      const writer = new Writer(this.handles, kind, 0, frame.id);
      writer.value(value);
      this.send(writer);
    };
    openFrames++;
    try {
      const callback = this.handles.functionFor(reader.detail)!;
      answer(Kind.Return, await frames.run(frame, callback, ...args));
    } catch (error) {
      try {
        answer(Kind.Throw, exceptionFor(error));
      } catch {
        answer(Kind.Throw, 'A JavaScript callback threw a value that cannot be converted to Perl\n');
      }
    } finally {
      frame.open = false;
      // While it is enabled, every promise in the process pays for it.
      if (--openFrames === 0) frames.disable();
    }
  }

  private finish(): void {
    this.releaseNow();
    connections.delete(this);
    if (connections.size === 0) process.off('exit', releaseAll);
    for (const call of this.pending.values()) {
      call.cleanUp?.();
      call.reject(new Error('The Perl interpreter has ended; if it failed to start, it gave the cause on stderr'));
    }
    this.pending.clear();
    this.handles.functions.clear();
    this.markClosed();
  }
}

function exceptionFor(error: unknown): unknown {
  if (error instanceof PerlError) return error.value ?? `${error.message}\n`;
  if (error instanceof Error) return `${error.message}\n`;
  return typeof error === 'object' && error !== null ? error : `${String(error)}\n`;
}

function readOutcome(reader: Reader): unknown {
  if (reader.kind === Kind.Result) return reader.value();
  if (reader.kind === Kind.Exited) throw new PerlExit(reader.detail | 0);
  if (reader.kind === Kind.Unconvertible) throw new TypeError(reader.value() as string);
  if (reader.done) throw new PerlError('Died', null);
  const [value, text, file] = [reader.value(), reader.value() as string, reader.value() as string];
  throw reader.detail === 0 ? new PerlError(text, value) : new PerlError(text, value, file, reader.detail);
}

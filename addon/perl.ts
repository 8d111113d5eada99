import { EventEmitter } from 'node:events';
import { constants } from 'node:os';
import { join, resolve } from 'node:path';
import { ROOT, RUNTIME_LIB } from '../cache/install.js';
import { Connection, LIST, METHOD } from './connection.js';
import type { PerlCode, PerlObject } from './handles.js';
import { loadEmbedding, type Embedding } from './native.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- what Perl returns is known only to the caller */

export interface StartOptions {
  /** Directories to put first in `@INC`. */
  lib?: readonly string[];
  /** Swap saved edits of the loaded files into the interpreter. */
  watch?: boolean;
}

export interface CallOptions {
  signal?: AbortSignal;
}

/** One saved file. */
export interface EditEvent {
  file: string;
  /** The full names of the subs that have a new body, added ones included. */
  subs: string[];
  added: string[];
  removed: string[];
  /** Edits that take effect only in a new interpreter. */
  restart: { line: number; reason: string }[];
  /** Why the file did not compile. The old code goes on running. */
  error: string | null;
}

export interface PerlEvents {
  /** A save changed, added or removed subs. */
  swap: [EditEvent];
  /** Any save, also one that failed or needs a restart. */
  edit: [EditEvent];
}

const MODULE_NAME = /^[\p{ID_Start}_]\p{ID_Continue}*(::\p{ID_Continue}+)*$/u;

function fail(message: string): Promise<never> {
  return Promise.reject(new TypeError(message));
}

/**
 * A Perl interpreter with the JIT, on a thread of its own. Calls run one at a time, in order. Each takes an
 * AbortSignal, or `{ signal }`, after its last argument.
 */
export class Perl extends EventEmitter<PerlEvents> {
  readonly #connection: Connection;

  private constructor({ perl, binding }: Embedding, lib: readonly string[]) {
    super();
    const directories = [...lib.map((directory) => resolve(directory)), RUNTIME_LIB, join(ROOT, 'addon/lib')];
    const argv = [perl.executable, ...directories.map((directory) => `-I${directory}`)];
    argv.push('-MFaster', '-mFaster::Node', '-e0');
    this.#connection = new Connection(binding, argv, (_, json) => this.#announce(JSON.parse(String(json))));
  }

  static async start({ lib = [], watch = false }: StartOptions = {}): Promise<Perl> {
    if (!Array.isArray(lib) || lib.some((directory) => typeof directory !== 'string')) {
      throw new TypeError('The option lib must be an array of directory names');
    }
    // The runtime starts the daemon with this, since the process's own name may not be on PATH.
    process.env.FASTER_NODE ??= process.execPath;
    const perl = new Perl(await loadEmbedding(), lib);
    try {
      await (watch ? perl.call('Faster::Node::_watch') : perl.eval('1'));
    } catch (error) {
      await perl.close();
      throw error;
    }
    if (watch) perl.#stayAliveForListeners();
    return perl;
  }

  /** Perl's `use MODULE IMPORTS`, importing into `main`. */
  async use(module: string, ...imports: unknown[]): Promise<void> {
    if (typeof module !== 'string' || !MODULE_NAME.test(module)) return fail(`Not a module name: ${String(module)}`);
    await this.call('Faster::Node::_use', module, ...imports);
  }

  /** Calls a sub in scalar context. A name with no package is in `main`. */
  call<Result = any>(sub: string | PerlCode, ...args: unknown[]): Promise<Result> {
    return this.#call(0, sub, args);
  }

  callList<Result extends unknown[] = any[]>(sub: string | PerlCode, ...args: unknown[]): Promise<Result> {
    return this.#call(LIST, sub, args);
  }

  /** Calls a method of a class or an object in scalar context. */
  callMethod<Result = any>(invocant: string | PerlObject, method: string, ...args: unknown[]): Promise<Result> {
    return this.#callMethod(METHOD, invocant, method, args);
  }

  callMethodList<Result extends unknown[] = any[]>(
    invocant: string | PerlObject,
    method: string,
    ...args: unknown[]
  ): Promise<Result> {
    return this.#callMethod(METHOD | LIST, invocant, method, args);
  }

  /** Evaluates source in package `main`, with no pragma on, in scalar context. */
  eval<Result = any>(code: string, options?: CallOptions | AbortSignal): Promise<Result> {
    return this.#eval(0, code, options);
  }

  evalList<Result extends unknown[] = any[]>(code: string, options?: CallOptions | AbortSignal): Promise<Result> {
    return this.#eval(LIST, code, options);
  }

  /** Drops a handle's reference now, rather than when the handle is garbage collected. */
  release(handle: PerlObject | PerlCode): void {
    this.#connection.handles.release(handle);
  }

  /** Runs the interpreter's `%SIG` handler for the signal, if it has one. The process's signals are Node's. */
  signal(name: NodeJS.Signals): void {
    if (!Object.hasOwn(constants.signals, name)) throw new TypeError(`Not a signal: ${name}`);
    this.#connection.signal(constants.signals[name]);
  }

  /** Lets the calls already made finish, then runs END blocks and destructors and frees the interpreter. */
  close(): Promise<void> {
    return this.#connection.close();
  }

  #call(flags: number, sub: string | PerlCode, args: unknown[]): Promise<any> {
    if (typeof sub === 'string') return this.#connection.call(flags, sub.includes('::') ? sub : `main::${sub}`, args);
    if (!sub) return fail('The sub must be a name or a handle');
    return this.#connection.call(flags, sub, args);
  }

  #callMethod(flags: number, invocant: string | PerlObject, method: string, args: unknown[]): Promise<any> {
    if (typeof method !== 'string') return fail('The name of the method must be a string');
    return this.#connection.call(flags, method, [invocant, ...args]);
  }

  #eval(flags: number, code: string, options?: CallOptions | AbortSignal): Promise<any> {
    if (typeof code !== 'string') return fail('The code must be a string');
    const signal = options instanceof AbortSignal ? options : options?.signal;
    return this.#call(flags, 'Faster::Node::_eval', signal ? [code, signal] : [code]);
  }

  #announce(event: EditEvent): void {
    this.emit('edit', event);
    if (event.subs.length > 0 || event.removed.length > 0) this.emit('swap', event);
  }

  #stayAliveForListeners(): void {
    const update = (): void => this.#connection.hold(this.listenerCount('swap') + this.listenerCount('edit') > 0);
    (this as EventEmitter).on('newListener', () => queueMicrotask(update)).on('removeListener', update);
  }
}

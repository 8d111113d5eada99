// The values that cross by reference: Perl objects and subs held by JavaScript, and functions held by Perl.
import { inspect } from 'node:util';
import type { Callback, References } from './wire.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- what Perl returns is known only to the caller */

/** A blessed Perl reference. Every property is the method of that name, called in scalar context. */
export type PerlObject = { readonly [method: string]: (...args: unknown[]) => Promise<any> };

/** A Perl code reference, called in scalar context. */
export type PerlCode = (...args: unknown[]) => Promise<any>;

/* eslint-enable @typescript-eslint/no-explicit-any */

export interface Owner {
  call(code: PerlCode, args: unknown[]): Promise<unknown>;
  callMethod(object: PerlObject, method: string, args: unknown[]): Promise<unknown>;
  /** Perl may drop `count` of its references to `address`. */
  release(address: number, count: number): void;
}

interface Entry {
  table: Handles;
  address: number;
  /** How many times Perl has sent it; 0 once released. */
  count: number;
  handle: WeakRef<object>;
}

/** `await` and JSON.stringify look for these, and must not find a method. */
const NOT_METHODS: ReadonlySet<string> = new Set(['then', 'toJSON', 'constructor']);

/** Shared by all interpreters, to tell another's handle from a plain object. */
const entries = new WeakMap<object, Entry>();

export class Handles implements References {
  readonly functions = new Map<number, Callback>();
  private readonly byAddress = new Map<number, Entry>();
  private readonly collected = new FinalizationRegistry<Entry>((entry) => this.drop(entry));
  private lastFunctionId = 0;

  constructor(private readonly owner: Owner) {}

  addressOf(value: object): number | undefined {
    const entry = this.entryOf(value);
    if (entry?.count === 0) throw new TypeError('The handle has been released');
    return entry?.address;
  }

  handleFor(address: number, className: string, callable: boolean): unknown {
    const known = this.byAddress.get(address);
    const living = known?.handle.deref();
    if (known && living) {
      known.count++;
      return living;
    }
    const handle = callable ? this.makeCode() : this.makeObject(className);
    const entry = { table: this, address, count: 1, handle: new WeakRef(handle) };
    entries.set(handle, entry);
    this.byAddress.set(address, entry);
    this.collected.register(handle, entry);
    return handle;
  }

  functionFor(id: number): Callback | undefined {
    return this.functions.get(id);
  }

  nextFunctionId(): number {
    do this.lastFunctionId = (this.lastFunctionId + 1) >>> 0;
    while (this.functions.has(this.lastFunctionId));
    return this.lastFunctionId;
  }

  release(handle: object): void {
    const entry = this.entryOf(handle);
    if (!entry) throw new TypeError('Only a handle to a Perl object or sub can be released');
    this.drop(entry);
  }

  private entryOf(value: object): Entry | undefined {
    const entry = entries.get(value);
    if (entry && entry.table !== this) throw new TypeError('The handle belongs to another Perl interpreter');
    return entry;
  }

  private drop(entry: Entry): void {
    if (entry.count > 0) this.owner.release(entry.address, entry.count);
    entry.count = 0;
    if (this.byAddress.get(entry.address) === entry) this.byAddress.delete(entry.address);
  }

  private makeCode(): PerlCode {
    const code: PerlCode = (...args) => this.owner.call(code, args);
    return code;
  }

  private makeObject(className: string): PerlObject {
    const describe = (): string => `[Perl ${className}]`;
    const symbols: Record<symbol, unknown> = {
      [Symbol.toStringTag]: className,
      [Symbol.toPrimitive]: describe,
      [inspect.custom]: describe,
    };
    const object: PerlObject = new Proxy(symbols as PerlObject, {
      get: (_, key) => {
        if (typeof key === 'symbol') return symbols[key];
        return NOT_METHODS.has(key) ? undefined : (...args: unknown[]) => this.owner.callMethod(object, key, args);
      },
    });
    return object;
  }
}

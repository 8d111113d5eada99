// JavaScript values to and from the bytes that src/wire.c reads and writes. Both ends are in one process, so the
// format has no version. A message is a kind (1 byte), an id (4), a detail (4) and a body.
import { types } from 'node:util';

/** Mirrored in src/embed.h, as is Tag. */
export enum Kind {
  Call,
  Return,
  Throw,
  Release,
  Close,
  Result,
  Died,
  Exited,
  Unconvertible,
  Callback,
  Forget,
  Event,
  Closed,
}

enum Tag {
  Undef,
  False,
  True,
  Int32,
  Int64,
  Uint64,
  Double,
  Ascii,
  Text,
  Bytes,
  Array,
  Typed,
  Hash,
  Object,
  Code,
  Function,
}

/** In the order of Element in src/wire.c. */
const TYPED_ARRAYS = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
] as const;

const MAX_DEPTH = 512;
const MAX_MESSAGE = 2 ** 31 - 1;
const HEADER_SIZE = 9;

export type Callback = (...args: unknown[]) => unknown;

/** The values that cross by reference. */
export interface References {
  /** The Perl address behind a handle; undefined for any other object. */
  addressOf(value: object): number | undefined;
  handleFor(address: number, className: string, callable: boolean): unknown;
  functionFor(id: number): Callback | undefined;
  nextFunctionId(): number;
}

export class Writer {
  bytes: Buffer = Buffer.allocUnsafe(128);
  length: number = HEADER_SIZE;
  /** The functions written, by id: to be kept from the moment the message is sent. */
  functions?: Map<number, Callback>;
  private readonly path: object[] = [];

  constructor(
    private readonly references: References,
    kind: Kind,
    id: number,
    callback: number,
  ) {
    this.bytes[0] = kind;
    this.bytes.writeUInt32LE(id, 1);
    this.bytes.writeUInt32LE(callback, 5);
  }

  uint32(value: number): void {
    this.length = this.room(4).writeUInt32LE(value, this.length);
  }

  double(value: number): void {
    this.length = this.room(8).writeDoubleLE(value, this.length);
  }

  value(value: unknown): void {
    switch (typeof value) {
      case 'undefined':
        return this.byte(Tag.Undef);
      case 'boolean':
        return this.byte(value ? Tag.True : Tag.False);
      case 'number':
        return this.number(value);
      case 'bigint':
        return this.bigint(value);
      case 'string':
        return this.string(value);
      case 'symbol':
        throw new TypeError('Cannot convert a Symbol to Perl');
      default:
        return value === null ? this.byte(Tag.Undef) : this.object(value as object);
    }
  }

  private room(size: number): Buffer {
    const needed = this.length + size;
    if (needed <= this.bytes.length) return this.bytes;
    if (needed > MAX_MESSAGE) throw new RangeError('Cannot convert more than 2 GiB of data to Perl at once');
    const larger = Buffer.allocUnsafe(Math.min(MAX_MESSAGE, Math.max(needed + 64, this.bytes.length * 2)));
    this.bytes.copy(larger, 0, 0, this.length);
    return (this.bytes = larger);
  }

  private byte(value: number): void {
    this.room(1)[this.length++] = value;
  }

  private raw(view: ArrayBufferView): void {
    this.room(view.byteLength).set(new Uint8Array(view.buffer, view.byteOffset, view.byteLength), this.length);
    this.length += view.byteLength;
  }

  private number(value: number): void {
    if (Object.is(value | 0, value)) {
      this.byte(Tag.Int32);
      this.length = this.room(4).writeInt32LE(value, this.length);
    } else if (value !== 0 && Number.isSafeInteger(value)) {
      this.bigint(BigInt(value));
    } else {
      this.byte(Tag.Double);
      this.double(value);
    }
  }

  private bigint(value: bigint): void {
    const signed = BigInt.asIntN(64, value) === value;
    if (!signed && BigInt.asUintN(64, value) !== value) {
      throw new RangeError("Cannot convert a BigInt that is beyond Perl's 64-bit integers; pass it as a string");
    }
    this.byte(signed ? Tag.Int64 : Tag.Uint64);
    this.length = this.room(8).writeBigUInt64LE(BigInt.asUintN(64, value), this.length);
  }

  private string(value: string): void {
    const size = Buffer.byteLength(value);
    const ascii = size === value.length;
    if (!ascii && /\p{Surrogate}/u.test(value)) throw new TypeError('Cannot convert a lone surrogate to Perl');
    this.byte(ascii ? Tag.Ascii : Tag.Text);
    this.uint32(size);
    this.room(size).write(value, this.length, size, ascii ? 'latin1' : 'utf8');
    this.length += size;
  }

  private object(value: object): void {
    const address = this.references.addressOf(value);
    if (address !== undefined) {
      this.byte(Tag.Object);
      this.double(address);
    } else if (typeof value === 'function') {
      const id = this.references.nextFunctionId();
      (this.functions ??= new Map()).set(id, value as Callback);
      this.byte(Tag.Function);
      this.uint32(id);
    } else if (types.isTypedArray(value) && !Buffer.isBuffer(value)) {
      const element = TYPED_ARRAYS.findIndex(({ name }) => name === value[Symbol.toStringTag]);
      if (element < 0) throw new TypeError(`Cannot convert a ${value[Symbol.toStringTag]} to Perl`);
      this.byte(Tag.Typed);
      this.byte(element);
      this.uint32(value.length);
      this.raw(value);
    } else if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) {
      this.byte(Tag.Bytes);
      this.uint32(value.byteLength);
      this.raw(ArrayBuffer.isView(value) ? value : new Uint8Array(value));
    } else {
      this.container(value);
    }
  }

  private container(value: object): void {
    if (this.path.includes(value)) throw new TypeError('Cannot convert cyclic data to Perl');
    if (this.path.length === MAX_DEPTH) {
      throw new TypeError(`Cannot convert data nested too deep to Perl: over ${MAX_DEPTH} levels`);
    }
    this.path.push(value);
    if (Array.isArray(value)) {
      const { length } = value;
      this.byte(Tag.Array);
      this.uint32(length);
      for (let index = 0; index < length; index++) this.value(value[index]);
    } else {
      const entries = entriesOf(value);
      this.byte(Tag.Hash);
      this.uint32(entries.length);
      for (const [key, item] of entries) {
        this.string(key);
        this.value(item);
      }
    }
    this.path.pop();
  }
}

/** Refuses objects such as Date and Promise, whose content is not in their properties and would be lost. */
function entriesOf(value: object): [string, unknown][] {
  const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
  if (kind !== 'Object') throw new TypeError(`Cannot convert a value of type ${kind} to Perl`);
  return Object.entries(value);
}

/** The typed array that holds these values exactly (Float32Array: rounded), or else the values as they are. */
function pack(element: number, values: unknown[]): unknown {
  const type = TYPED_ARRAYS[element];
  if (type === BigInt64Array || type === BigUint64Array) {
    if (!values.every((value) => typeof value === 'bigint' || Number.isInteger(value))) return values;
    const integers = values.map((value) => BigInt(value as number));
    const packed = new type(integers);
    return integers.every((value, index) => packed[index] === value) ? packed : values;
  }
  const floating = type === Float32Array || type === Float64Array;
  const packed = new type(values.length);
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    // Perl keeps a whole result as an integer, even when its operands were floats.
    if (typeof value !== 'number' && !(floating && typeof value === 'bigint')) return values;
    packed[index] = Number(value);
    if (!floating && packed[index] !== value) return values;
  }
  return packed;
}

function narrow(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export class Reader {
  readonly kind: Kind;
  readonly id: number;
  readonly detail: number;
  private at: number = HEADER_SIZE;

  constructor(
    private readonly references: References,
    private readonly bytes: Buffer,
  ) {
    this.kind = bytes[0];
    this.id = bytes.readUInt32LE(1);
    this.detail = bytes.readUInt32LE(5);
  }

  get done(): boolean {
    return this.at === this.bytes.length;
  }

  value(): unknown {
    const { bytes } = this;
    const tag: Tag = bytes[this.at++];
    switch (tag) {
      case Tag.Undef:
        return null;
      case Tag.False:
      case Tag.True:
        return tag === Tag.True;
      case Tag.Int32:
        return bytes.readInt32LE(this.skip(4));
      case Tag.Int64:
        return narrow(bytes.readBigInt64LE(this.skip(8)));
      case Tag.Uint64:
        return narrow(bytes.readBigUInt64LE(this.skip(8)));
      case Tag.Double:
        return bytes.readDoubleLE(this.skip(8));
      case Tag.Ascii:
      case Tag.Text:
        return bytes.toString(tag === Tag.Text ? 'utf8' : 'latin1', this.skip(this.uint32()), this.at);
      case Tag.Bytes:
        return Buffer.from(bytes.subarray(this.skip(this.uint32()), this.at));
      case Tag.Array:
        return this.array();
      case Tag.Typed:
        return pack(bytes[this.at++], this.array());
      case Tag.Hash:
        return this.hash();
      case Tag.Object:
      case Tag.Code:
        return this.references.handleFor(bytes.readDoubleLE(this.skip(8)), this.value() as string, tag === Tag.Code);
      case Tag.Function:
        return this.references.functionFor(this.uint32());
    }
  }

  /** Returns where the skipped bytes start. */
  private skip(size: number): number {
    return (this.at += size) - size;
  }

  private uint32(): number {
    return this.bytes.readUInt32LE(this.skip(4));
  }

  private array(): unknown[] {
    const values: unknown[] = [];
    for (let left = this.uint32(); left > 0; left--) values.push(this.value());
    return values;
  }

  private hash(): Record<string, unknown> {
    const object: Record<string, unknown> = {};
    for (let left = this.uint32(); left > 0; left--) {
      const key = this.value() as string;
      const value = this.value();
      if (key !== '__proto__') object[key] = value;
      else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
    }
    return object;
  }
}

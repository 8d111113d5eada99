/**
 * What clients send, and its validation. runtime/src/store/ is the other side.
 *
 * A connection begins with one line of JSON, the `Hello`, which names a service. A request for a unit is a file in
 * the queue: one line of JSON, then the payload. The daemon replaces it with a result file.
 */
import { timingSafeEqual } from 'node:crypto';

export const PROTOCOL_VERSION = 1;

export const LIMITS = {
  helloBytes: 4096,
  headerBytes: 256 * 1024,
  payloadBytes: 32 * 1024 * 1024,
  nameLength: 1024,
  listLength: 256,
} as const;

export const BASELINE_CPUS: readonly string[] = ['x86-64', 'x86-64-v2', 'x86-64-v3', 'x86-64-v4', 'armv8-a'];

/** The client's process id, and a random number. */
export const REQUEST_ID = /^\d{1,10}-[0-9a-f]{16}$/;

export class ProtocolError extends Error {}

export interface Hello {
  pid: number;
  service: string;
  /** For the service `build`, the request to take up; otherwise empty. */
  id: string;
}

/** How the client's units are built. Every request carries its own, so one daemon serves any perl and compiler. */
export interface Toolchain {
  /** Our build, perl's ABI and the debug level. */
  family: string;
  /** `host-HASH` or a baseline CPU, a dot, and a hash of the C compiler. */
  variant: string;
  debug: number;
  cc: string[];
  /** Perl's ccflags. */
  flags: string[];
  /** The directory of perl's headers. */
  core: string;
  /** NAME=VALUE. */
  env: string[];
}

export interface BuildRequest {
  key: string;
  name: string;
  /** One character a byte. */
  payload: string;
  /** Someone waits for it. */
  urgent: boolean;
  toolchain: Toolchain;
}

export type BuildResult =
  | { state: 'compiled' | 'shared'; object: string; native: boolean; reason?: string }
  | { state: 'failed'; reason: string; native?: undefined };

type Fields = Record<string, unknown>;

function asFields(value: unknown, what: string): Fields {
  if (typeof value !== 'object' || value === null || Array.isArray(value))
    throw new ProtocolError(`${what} is not an object`);
  return value as Fields;
}

function parseLine(line: Buffer, what: string): Fields {
  let value: unknown;
  try {
    value = JSON.parse(line.toString('utf8'));
  } catch {
    throw new ProtocolError(`${what} is not JSON`);
  }
  const fields = asFields(value, what);
  if (fields.protocol !== PROTOCOL_VERSION) throw new ProtocolError(`${what} is of another version of the protocol`);
  return fields;
}

function text(fields: Fields, name: string, pattern: RegExp): string {
  const value = fields[name];
  if (typeof value !== 'string' || !pattern.test(value)) throw new ProtocolError(`its field '${name}' is not valid`);
  return value;
}

function integer(fields: Fields, name: string, highest: number): number {
  const value = fields[name];
  if (typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= highest) return value;
  throw new ProtocolError(`its field '${name}' is not a whole number up to ${highest}`);
}

function words(fields: Fields, name: string, shortest: number): string[] {
  const value = fields[name];
  const isWord = (word: unknown): word is string => typeof word === 'string' && !word.includes('\0');
  if (Array.isArray(value) && value.length >= shortest && value.length <= LIMITS.listLength && value.every(isWord))
    return value;
  throw new ProtocolError(`its field '${name}' is not a list of words`);
}

export function decodeHello(line: Buffer, build: string, token: string): Hello {
  const fields = parseLine(line, 'the handshake');
  if (!timingSafeEqual(Buffer.from(text(fields, 'token', /^[0-9a-f]{32}$/)), Buffer.from(token))) {
    throw new ProtocolError('the client does not know the secret');
  }
  if (fields.build !== build) throw new ProtocolError('the client is of another version of Faster');
  const service = text(fields, 'service', /^[a-z]{1,32}$/);
  return {
    pid: integer(fields, 'pid', 2 ** 31),
    service,
    id: service === 'build' ? text(fields, 'id', REQUEST_ID) : '',
  };
}

export const cpuOf = (toolchain: Toolchain): string => toolchain.variant.split('.')[0];

export const shelfOf = (toolchain: Toolchain): string => `${toolchain.family}/${toolchain.variant}`;

export function environmentOf(toolchain: Toolchain): Record<string, string> {
  return Object.fromEntries(toolchain.env.map((entry) => entry.split(/=(.*)/s).slice(0, 2)));
}

export function decodeToolchain(value: unknown, build: string): Toolchain {
  const fields = asFields(value, 'the toolchain');
  const toolchain: Toolchain = {
    family: text(fields, 'family', /^[0-9a-f]{16}-[\w.-]{1,70}$/),
    variant: text(fields, 'variant', /^\w[\w-]{0,30}\.[0-9a-f]{16}$/),
    debug: integer(fields, 'debug', 2),
    cc: words(fields, 'cc', 1),
    flags: words(fields, 'flags', 0),
    core: text(fields, 'core', /^\/[^\0]*$/),
    env: words(fields, 'env', 0),
  };
  if (!toolchain.family.startsWith(`${build}-`)) throw new ProtocolError('it is for another version of Faster');
  const cpu = cpuOf(toolchain);
  if (!cpu.startsWith('host-') && !BASELINE_CPUS.includes(cpu)) throw new ProtocolError(`its CPU '${cpu}' is unknown`);
  return toolchain;
}

export function decodeRequest(bytes: Buffer, build: string): BuildRequest {
  const end = bytes.subarray(0, LIMITS.headerBytes).indexOf('\n');
  if (end < 0) throw new ProtocolError(`it has no header within ${LIMITS.headerBytes} bytes`);
  const fields = parseLine(bytes.subarray(0, end), 'its header');
  if (integer(fields, 'length', LIMITS.payloadBytes) !== bytes.length - end - 1) {
    throw new ProtocolError('its payload is not of the stated length');
  }
  return {
    key: text(fields, 'key', /^[0-9a-f]{32}$/),
    name: text(fields, 'name', new RegExp(`^.{0,${LIMITS.nameLength}}$`, 's')),
    payload: bytes.toString('latin1', end + 1),
    urgent: fields.urgent === true,
    toolchain: decodeToolchain(fields.toolchain, build),
  };
}

/** Text from a program or a compiler, made fit for one line of a terminal or log. */
export const oneLine = (message: string): string =>
  message
    .replace(/\p{Cc}+/gu, ' ')
    .trim()
    .slice(0, 400);

/** `notices` are shown to the client under FASTER_VERBOSE. */
export function encodeResult(result: BuildResult, notices: readonly string[]): string {
  const lines = [
    `${result.state} ${result.state === 'failed' ? result.reason : result.object}`,
    ...notices.slice(0, 3),
  ];
  return lines.map((line) => `${oneLine(line)}\n`).join('');
}

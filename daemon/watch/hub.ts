/** Keeps the connected processes up to date with the files that they loaded. */
import type { Socket } from 'node:net';
import { FileWatcher, readText } from './files.js';
import { Save, type Outcome, type SaveListener } from './save.js';
import { makeOffer, mayBeUnfinished, versionOf, type Offer, type Version } from './versions.js';
import { Decoder, encode, fromUtf8, toUtf8, wholeNumber, WIRE_VERSION, WireError, type Field } from './wire.js';

/** A file that looks half-written counts as saved once it has stayed the same for this long. */
const SETTLE_MS = 250;
const CHANGES: readonly string[] = ['swapped', 'added', 'removed', 'restart'];

/** One interpreter: a process, or an ithread in one. */
export class Client {
  pid = 0;
  readonly copies = new Map<number, Copy>();

  constructor(readonly socket: Socket) {}

  send(fields: readonly Field[]): void {
    if (!this.socket.writable) return;
    // All the plans of one save go out in one write, so that the process takes them together.
    this.socket.cork();
    this.socket.write(encode(fields));
    process.nextTick(() => this.socket.uncork());
  }

  /** Has the process print a line, if its FASTER_VERBOSE is at least `verbosity`. */
  print(verbosity: number, line: string): void {
    this.send(['outcome', verbosity, toUtf8(line), '']);
  }
}

interface WatchedFile {
  path: string;
  /** As last saved. */
  text: string;
  /** What the file holds, or undefined if it is gone, while that looks unfinished. */
  held?: { text: string | undefined; since: number };
  copies: Set<Copy>;
}

/** A file as one client has it. */
interface Copy {
  process: Client;
  id: number;
  file: WatchedFile;
  generation: number;
  version: Version;
  /** The last text that it took or turned down, or that is on its way. */
  offered: string;
  pending?: { serial: number; offer: Offer; save: Save<Client> | undefined };
  /** What earlier saves changed, for the pending one to report. */
  overtaken?: string[][];
}

export interface HubListener extends SaveListener<Client> {
  log(message: string): void;
  /** Files were saved; no process has been asked yet. */
  saved?(): void;
  /** With `behind`, the process has yet to take a save, so this is the code from before it. */
  native?(name: string, built: boolean, behind: boolean): void;
}

function readOutcome(file: string, offer: Offer, reports: readonly string[][]): Outcome {
  const texts = (...kinds: string[]): string[] =>
    reports.filter(([kind]) => kinds.includes(kind)).map(([, , text]) => fromUtf8(text));
  const error = offer.error ?? texts('error').at(0) ?? null;
  const refusals = reports
    .filter(([kind]) => kind === 'restart')
    .map(([, line, reason]) => ({ line: wholeNumber(line), reason: fromUtf8(reason) }));
  return {
    file: fromUtf8(file),
    subs: texts('swapped', 'added'),
    added: texts('added'),
    removed: texts('removed'),
    restart: error === null ? [...offer.notes, ...refusals].sort((a, b) => a.line - b.line) : [],
    error,
  };
}

export class Hub {
  private readonly clients = new Set<Client>();
  private readonly files = new Map<string, WatchedFile>();
  private readonly watcher: FileWatcher;
  private serial = 0;

  /** With `keepsFiles`, a file is still watched when the processes that loaded it have ended. */
  constructor(
    private readonly listener: HubListener,
    private readonly keepsFiles = false,
  ) {
    this.watcher = new FileWatcher((paths, since) => this.reread(paths, since), listener.log);
  }

  get status(): { processes: number; files: number } {
    return { processes: new Set([...this.clients].map(({ pid }) => pid)).size, files: this.files.size };
  }

  accept(socket: Socket): void {
    const client = new Client(socket);
    const decoder = new Decoder();
    this.clients.add(client);
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      this.clients.delete(client);
      for (const copy of client.copies.values()) this.forget(copy);
    });
    socket.on('data', (chunk: Buffer) => {
      try {
        for (const message of decoder.push(chunk)) this.receive(client, message);
      } catch (error) {
        this.listener.log(`no longer watching process ${client.pid}: ${(error as Error).message}`);
        socket.destroy();
      }
    });
    socket.resume();
  }

  async close(): Promise<void> {
    for (const { socket } of this.clients) socket.destroy();
    await this.watcher.close();
  }

  private receive(client: Client, [kind, ...fields]: string[]): void {
    if (kind === 'hello') {
      if (wholeNumber(fields[0]) !== WIRE_VERSION) throw new WireError('it has another version of Faster');
      client.pid = wholeNumber(fields[1]);
    } else if (client.pid === 0) throw new WireError('it did not say hello');
    else if (kind === 'file' && fields.length === 5) this.meetFile(client, fields);
    else if (kind === 'result' && fields.length % 3 === 2) this.takeResult(client, fields);
    else if (kind === 'native' && fields.length === 2) this.noteNative(client, fields);
    else throw new WireError('a message is of no known form');
  }

  private noteNative(client: Client, [name, built]: string[]): void {
    const behind = [...client.copies.values()].some(({ pending }) => pending);
    this.listener.native?.(fromUtf8(name), built === '1', behind);
  }

  /** Workers that have the same version share one, and with it their texts and offers. */
  private shared(file: WatchedFile, loaded: string, state: string): Version {
    for (const { version } of file.copies) if (version.state === state && version.loaded === loaded) return version;
    return versionOf(loaded, state);
  }

  private meetFile(client: Client, [idField, generationField, path, loaded, state]: string[]): void {
    const [id, generation] = [wholeNumber(idField), wholeNumber(generationField)];
    if (!path.startsWith('/') || path.includes('\0')) throw new WireError('a path is not absolute');
    const earlier = client.copies.get(id);
    if (earlier) this.forget(earlier);
    const known = this.files.get(path);
    const file = known ?? { path, text: versionOf(loaded, state).text, copies: new Set() };
    const version = this.shared(file, loaded, state);
    const copy: Copy = { process: client, id, file, generation, version, offered: version.text };
    client.copies.set(id, copy);
    file.copies.add(copy);
    this.files.set(path, file);
    if (!known) this.watcher.add(path);
    // The process may have loaded a newer text than the hub has seen, so the disk decides.
    if (!known || version.text !== file.text) this.watcher.touch(path);
  }

  private forget(copy: Copy): void {
    const { file } = copy;
    copy.pending?.save?.excuse(copy);
    file.copies.delete(copy);
    if (file.copies.size > 0 || this.keepsFiles) return;
    this.files.delete(file.path);
    this.watcher.remove(file.path);
  }

  /** Reads the file. Returns whether it has been saved with a new text. */
  private refresh(file: WatchedFile): boolean {
    const text = readText(file.path);
    const { held } = file;
    file.held = undefined;
    if (text === file.text) return false;
    if (text === undefined || mayBeUnfinished(file.text, text)) {
      file.held = held && held.text === text ? held : { text, since: performance.now() };
      const remaining = file.held.since + SETTLE_MS - performance.now();
      if (remaining > 0) setTimeout(() => this.watcher.touch(file.path), remaining).unref();
      if (remaining > 0 || !text) return false;
      file.held = undefined;
    }
    file.text = text;
    return true;
  }

  private reread(paths: readonly string[], since: number): void {
    const files = paths.flatMap((path) => this.files.get(path) ?? []);
    const saved = new Set(files.filter((file) => this.refresh(file)));
    const savedPaths = [...saved].map(({ path }) => fromUtf8(path));
    const save = saved.size > 0 ? new Save(savedPaths, since, this.listener) : undefined;
    if (save) this.listener.saved?.();
    for (const file of files.filter(({ held }) => !held)) {
      const offers = new Map<Version, Offer>();
      for (const copy of file.copies) {
        if (copy.offered === file.text) continue;
        const offer = offers.get(copy.version) ?? this.offerFor(copy);
        offers.set(copy.version, offer);
        this.send(copy, offer, saved.has(file) ? save : undefined);
      }
    }
    save?.begin();
  }

  private offerFor({ version, file }: Copy): Offer {
    try {
      return makeOffer(version, file.text);
    } catch (error) {
      const reason = `Faster could not work out the edit: ${(error as Error).message}`;
      return { fields: ['', ''], notes: [{ line: 1, reason }] };
    }
  }

  private send(copy: Copy, offer: Offer, save: Save<Client> | undefined): void {
    if (copy.pending?.save !== save) copy.pending?.save?.excuse(copy);
    save?.expect(copy);
    copy.pending = { serial: ++this.serial, offer, save };
    copy.offered = copy.file.text;
    copy.process.send(['plan', copy.id, this.serial, copy.generation, ...offer.fields]);
  }

  private takeResult(client: Client, [id, serial, ...rest]: string[]): void {
    const copy = client.copies.get(wholeNumber(id));
    if (!copy) throw new WireError('a result is for an unknown file');
    const reports = Array.from({ length: rest.length / 3 }, (_, i) => rest.slice(3 * i, 3 * i + 3));
    const taken = reports.find(([kind]) => kind === 'taken');
    if (taken && wholeNumber(taken[1]) > copy.generation) {
      copy.generation = wholeNumber(taken[1]);
      copy.version = this.shared(copy.file, copy.version.loaded, taken[2]);
    }
    const { pending } = copy;
    if (!pending) {
      // A plan that the process inherited through fork.
      if (taken) copy.offered = copy.version.text;
      this.watcher.touch(copy.file.path);
    } else if (pending.serial !== wholeNumber(serial)) {
      // The process took a save just before a later one arrived. The later one reports both.
      if (taken) copy.overtaken = [...(copy.overtaken ?? []), ...reports.filter(([kind]) => CHANGES.includes(kind))];
    } else if (reports.some(([kind]) => kind === 'stale')) this.send(copy, this.offerFor(copy), pending.save);
    else {
      const outcome = readOutcome(copy.file.path, pending.offer, [...(copy.overtaken ?? []), ...reports]);
      copy.pending = copy.overtaken = undefined;
      client.send(['outcome', 0, '', toUtf8(JSON.stringify(outcome))]);
      pending.save?.answer(copy, outcome);
    }
  }
}

/** The queue directory. A request stays there until it is answered, so the next daemon takes up what one left. */
import { closeSync, ftruncateSync, lstatSync, openSync, readFileSync, renameSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { listDirectory, remove } from '../cache/files.js';
import { isAlive, type Home } from './home.js';
import { decodeRequest, LIMITS, ProtocolError, REQUEST_ID, type BuildRequest } from './protocol.js';

/** A client that finds neither its request nor a result asks again, so nothing depends on these being long. */
const ABANDONED_MILLISECONDS = 60_000;
const UNREAD_MILLISECONDS = 600_000;

export const clientOf = (id: string): number => parseInt(id, 10);

export class Spool {
  constructor(private readonly home: Home) {}

  /** The ids of the requests that have no answer, oldest first: a program asks first for what is hottest. */
  list(): string[] {
    const requests = listDirectory(this.home.queue).filter((name) => name.endsWith('.request'));
    return requests
      .map((name) => name.slice(0, -'.request'.length))
      .filter((id) => REQUEST_ID.test(id))
      .map((id) => ({ id, written: lstatSync(this.path(id, 'request'), { throwIfNoEntry: false })?.mtimeMs ?? 0 }))
      .sort((first, second) => first.written - second.written)
      .map(({ id }) => id);
  }

  /** Undefined if it has been answered. */
  size(id: string): number | undefined {
    const status = lstatSync(this.path(id, 'request'), { throwIfNoEntry: false });
    return status?.isFile() ? status.size : undefined;
  }

  read(id: string): BuildRequest {
    if ((this.size(id) ?? 0) > LIMITS.headerBytes + LIMITS.payloadBytes) {
      throw new ProtocolError(`it is over the limit of ${LIMITS.payloadBytes} bytes`);
    }
    return decodeRequest(readFileSync(this.path(id, 'request')), this.home.build);
  }

  /** Writes over the request, which works even on a full disk. */
  answer(id: string, result: string): void {
    const fd = openSync(this.path(id, 'request'), 'r+');
    try {
      ftruncateSync(fd, writeSync(fd, result, 0));
    } finally {
      closeSync(fd);
    }
    renameSync(this.path(id, 'request'), this.path(id, 'result'));
  }

  /** Removes the files that no one will read. */
  sweep(inProgress: (id: string) => boolean): void {
    for (const name of listDirectory(this.home.queue)) {
      const [id, kind] = name.split('.');
      const path = join(this.home.queue, name);
      const age = Date.now() - (lstatSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Infinity);
      const patience = isAlive(clientOf(id)) ? UNREAD_MILLISECONDS : ABANDONED_MILLISECONDS;
      if (age > patience && !(kind === 'request' && inProgress(id))) remove(path);
    }
  }

  private path(id: string, kind: string): string {
    return join(this.home.queue, `${id}.${kind}`);
  }
}

/** The daemon's hub, for processes that have FASTER_WATCH=1 but no `faster watch`. They print the lines themselves. */
import { readlinkSync } from 'node:fs';
import type { Service, ServiceContext } from '../services.js';
import { Hub, type Client } from './hub.js';
import { describeSave } from './report.js';
import type { Answer, Save } from './save.js';

function procLink(pid: number, name: string): string {
  try {
    return readlinkSync(`/proc/${pid}/${name}`);
  } catch {
    return `unknown ${pid}`;
  }
}

/** Of the processes that share a standard error, one speaks for all. */
function announce(save: Save<Client>): void {
  const audiences = new Map<string, Answer<Client>[]>();
  for (const answer of save.answers) {
    const stream = procLink(answer.process.pid, 'fd/2');
    audiences.set(stream, [...(audiences.get(stream) ?? []), answer]);
  }
  for (const answers of audiences.values()) {
    const speaker = answers[0].process;
    const { tone, text } = describeSave(save, answers, procLink(speaker.pid, 'cwd'));
    speaker.print(tone === 'error' || tone === 'restart' ? 0 : 1, text);
  }
}

export function createService(context: ServiceContext): Service {
  const hub = new Hub({ log: (message) => context.log(message), blocked: () => {}, done: announce });
  return { accept: (socket) => hub.accept(socket), status: () => hub.status, close: () => hub.close() };
}

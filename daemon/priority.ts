/** Work that no program waits for gives way to the programs. */
import { writeFileSync } from 'node:fs';
import { getPriority, setPriority } from 'node:os';
import { listDirectory, readIfPossible } from '../cache/files.js';

const BACKGROUND_NICENESS = 10;
const TICKS_PER_SECOND = 100;

/** On Linux, 0 stands for the calling thread alone. There is no way back without privileges. */
export function lowerPriority(pid = 0): void {
  try {
    setPriority(pid, Math.max(BACKGROUND_NICENESS, getPriority(pid)));
  } catch {
    // It has ended.
  }
}

/** For a process that leads its own session. Where the kernel schedules by session, that niceness is what counts. */
export function prioritiseSession(pid: number, urgent: boolean): void {
  if (!urgent) lowerPriority(pid);
  try {
    if (getPriority(pid) > 0) writeFileSync(`/proc/${pid}/autogroup`, String(getPriority(pid)));
  } catch {
    // It has ended, or the kernel has no such groups.
  }
}

/** Whether a process group wants a CPU and has had less than `seconds` of one, as on a saturated machine. */
export function isStarved(group: number, seconds: number): boolean {
  const members = listDirectory('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => readIfPossible(`/proc/${pid}/stat`)?.toString('latin1') ?? '')
    .map((stat) => stat.slice(stat.lastIndexOf(')') + 2).split(' '))
    .filter(([, , processGroup]) => Number(processGroup) === group);
  const ticks = members.flatMap((fields) => fields.slice(11, 15)).reduce((sum, field) => sum + Number(field), 0);
  return members.some(([state]) => state === 'R') && ticks < seconds * TICKS_PER_SECOND;
}

// Tests that need a Debian package skip with a message where it is missing, and fail under CI, which installs it.
import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { execaSync } from 'execa';

export function hasCommand(name: string): boolean {
  return (process.env.PATH ?? '').split(delimiter).some((dir) => {
    try {
      accessSync(join(dir, name), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/** Looks for the file without loading it, since some modules start work as they load. */
export function hasModule(name: string): boolean {
  const file = `${name.replaceAll('::', '/')}.pm`;
  return execaSync('perl', ['-e', 'exit !grep { -f "$_/$ARGV[0]" } @INC', file], { reject: false }).exitCode === 0;
}

/** The part of vitest's test context that is used here. */
interface Skippable {
  skip(note?: string): unknown;
}

/** `test('...', (context) => { needPackage(context, 'luajit', hasCommand('luajit')); ... })` */
export function needPackage(context: Skippable, debianPackage: string, present: boolean): void {
  if (present) return;
  const message = `needs the Debian package ${debianPackage}`;
  if (process.env.CI) throw new Error(`${message}; list it in .ci/packages`);
  console.warn(`Skipped: ${message}`);
  context.skip(message);
}

export function needCommand(context: Skippable, command: string, debianPackage: string): void {
  needPackage(context, debianPackage, hasCommand(command));
}

export function needModule(context: Skippable, module: string, debianPackage: string): void {
  needPackage(context, debianPackage, hasModule(module));
}

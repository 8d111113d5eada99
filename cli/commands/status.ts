import type { Command } from 'commander';
import { readBuildId } from '../../cache/install.js';
import { formatSize } from '../../cache/size.js';
import { askStatus } from '../../daemon/client.js';
import { homeOf } from '../../daemon/home.js';
import { readLastFailure, type DaemonStatus } from '../../daemon/status.js';
import { chosenCache } from '../place.js';
import { cacheRows, printRows, readStats, type Row } from '../stats.js';

const NO_DAEMON: Pick<DaemonStatus, 'clients' | 'queue'> = { clients: [], queue: { waiting: 0, compiling: 0 } };

function daemonRows({ pid, uptimeSeconds, memoryBytes, clients, queue, builds }: DaemonStatus): Row[] {
  return [
    ['Daemon', `running, pid ${pid}, up ${uptimeSeconds} s, ${formatSize(memoryBytes)}`],
    ['Clients', String(clients.length)],
    ...clients.map((client): Row => [
      '',
      `${client.pid} ${client.command.slice(0, 60)} (${client.requests} requested)`,
    ]),
    ['Queue', `${queue.waiting} waiting, ${queue.compiling} compiling`],
    ['Builds', `${builds.compiled} compiled, ${builds.shared} shared, ${builds.failed} failed`],
  ];
}

export function define(command: Command): void {
  command.option('--json', 'print JSON').action(async ({ json }: { json?: boolean }) => {
    const layout = chosenCache();
    const home = homeOf(layout, readBuildId().build);
    const answer = await askStatus(home);
    const daemon = answer === 'silent' ? undefined : answer;
    const [cache, lastFailure] = [readStats(layout), readLastFailure(layout)];
    if (answer === 'silent') process.exitCode = 1;
    if (json) {
      const state = { running: answer !== undefined, responding: daemon !== undefined };
      console.log(JSON.stringify({ ...state, ...NO_DAEMON, ...daemon, cache, lastFailure, log: home.log }, null, 2));
      return;
    }
    const absence = answer ? 'not answering; `faster stop` ends it' : 'not running (it starts on demand)';
    printRows([
      ...(daemon ? daemonRows(daemon) : [['Daemon', absence] as const]),
      ...cacheRows(cache),
      ['Last failure', lastFailure ? `${lastFailure.time} ${lastFailure.name}: ${lastFailure.reason}` : 'none'],
      ['Log', home.log],
    ]);
  });
}

import type { Suite } from '../context.js';
import { addon } from './addon.js';
import { awk } from './awk.js';
import { befunge } from './befunge.js';
import { cold } from './cold.js';
import { kernels, latency } from './kernels.js';
import { growth, large, memory, threads } from './large.js';
import { libraries, programs } from './programs.js';
import { rperl } from './rperl.js';
import { service } from './service.js';
import { startup } from './startup.js';
import { watch } from './watch.js';

// prettier-ignore
export const SUITES: readonly Suite[] = [
  kernels,
  large,
  threads,
  memory,
  growth,
  latency,
  programs,
  libraries,
  startup,
  cold,
  awk,
  service,
  watch,
  befunge,
  rperl,
  addon,
];

import type { Suite } from '../context.js';
import { addon } from './addon.js';
import { awk } from './awk.js';
import { befunge } from './befunge.js';
import { cold } from './cold.js';
import { kernels } from './kernels.js';
import { large } from './large.js';
import { libraries, programs } from './programs.js';
import { rperl } from './rperl.js';
import { service } from './service.js';
import { startup } from './startup.js';
import { watch } from './watch.js';

// prettier-ignore
export const SUITES: readonly Suite[] = [
  kernels,
  large,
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

/** What runtime/src/store/daemon.c runs. */
import { runDetached } from './detached.js';

await runDetached(process.argv.slice(2));

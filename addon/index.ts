// The package's API: `import { Perl } from 'perl-faster'`.
export { AbortError, PerlError, PerlExit } from './errors.js';
export type { PerlCode, PerlObject } from './handles.js';
export { Perl, type CallOptions, type EditEvent, type PerlEvents, type StartOptions } from './perl.js';

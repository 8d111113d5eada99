/** The phrases that the text and the page share. */
import type { ExplainedSub, Explanation, Note } from './model.js';

export const percent = (share: number): string => `${(share * 100).toFixed(1)}%`;

export const grouped = (count: number): string => count.toLocaleString('en-US');

export const stateLabel = ({ state, inlined }: ExplainedSub): string => (inlined ? `${state}, inlined` : state);

export function summary({ cpuSeconds, nativeShare, loadingShare }: Explanation): string {
  const parts = `${percent(nativeShare)} in generated code, ${percent(loadingShare)} compiling and loading Perl`;
  return cpuSeconds > 0 ? `${cpuSeconds.toFixed(2)} s of CPU time: ${parts}` : 'The run was too short to be timed';
}

export function headline({ kind, message, ops, count }: Note): string {
  const label = kind === 'guard' ? `guard failed ${count === 1 ? 'once' : `${grouped(count)} times`}` : kind;
  return `${label}: ${message}${ops.length > 0 ? ` (${ops.join(', ')})` : ''}`;
}

export const NOTHING_HOT = 'No sub or loop ran long enough to be compiled.';

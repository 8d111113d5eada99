/** A sub's IR or C, made again from the requests that the program sent to the daemon. */
import type { CompiledUnit, CompileOptions } from '../../jit/api.js';
import type { ReportedSub, ReportedUnit } from './record.js';

const { compileUnit } = (await import(new URL('../../jit/index.js', import.meta.url).href)) as {
  compileUnit(payload: Buffer, options: CompileOptions): CompiledUnit;
};

/** `ir` is the IR after the last pass; `passes` is the op tree and the IR after each. */
export type Form = 'ir' | 'passes' | 'c';

function unitText({ key, payload = '' }: ReportedUnit, form: Form): string {
  const stages: string[] = [];
  const dump = (stage: string, text: string): void => void stages.push(`// ${stage}\n${text.trimEnd()}`);
  const debug = Number(process.env.FASTER_DEBUG) || 0;
  const { c } = compileUnit(Buffer.from(payload), { key, debug, dump });
  return form === 'c' ? c.trimEnd() : stages.slice(form === 'ir' ? -1 : 0).join('\n\n');
}

/** Empty if none of the subs has a unit. */
export function renderCode(subs: readonly ReportedSub[], form: Form): string {
  const units = new Map<string, string>();
  for (const { name, units: own = [] } of subs) {
    for (const unit of own.filter(({ payload }) => payload)) {
      const title = `// ${JSON.stringify(name)}, entered at the ${unit.entry} on line ${unit.line}`;
      units.set(unit.key, `${title}\n${unitText(unit, form)}\n`);
    }
  }
  return [...(form === 'c' && units.size > 0 ? ['#include "unit.h"\n'] : []), ...units.values()].join('\n');
}

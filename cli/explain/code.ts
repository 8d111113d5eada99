/** A sub's IR or C, made again from the requests that the program sent to the daemon. */
import { locateCache } from '../../cache/layout.js';
import { listUnits } from '../../cache/units.js';
import { describeToolchain } from '../../daemon/toolchain.js';
import { compileUnit } from '../../jit/index.js';
import type { ReportedSub } from './record.js';

/** `ir` is the IR after the last pass; `passes` is the op tree and the IR after each. */
export type Form = 'ir' | 'passes' | 'c';

function unitText(key: string, payload: Buffer, form: Form): string {
  const stages: string[] = [];
  const dump = (stage: string, text: string): void => void stages.push(`// ${stage}\n${text.trimEnd()}`);
  const debug = Number(process.env.FASTER_DEBUG) || 0;
  const { c } = compileUnit(payload, { key, debug, dump });
  return form === 'c' ? c.trimEnd() : stages.slice(form === 'ir' ? -1 : 0).join('\n\n');
}

/** A run that loads a unit has no profile for it, so only the cache knows the request that it was built from. */
async function cachedPayloads(): Promise<Map<string, Buffer>> {
  const { family, variant } = await describeToolchain();
  const units = listUnits(locateCache(), family).filter((unit) => unit.variant === variant);
  return new Map(units.map(({ key, payload }) => [key, Buffer.from(payload, 'latin1')]));
}

/** Empty if none of the subs has a unit. */
export async function renderCode(subs: readonly ReportedSub[], form: Form): Promise<string> {
  const cached = await cachedPayloads();
  const units = new Map<string, string>();
  for (const { name, units: own = [] } of subs) {
    for (const unit of own) {
      const payload = cached.get(unit.key) ?? Buffer.from(unit.payload ?? '');
      if (payload.length === 0) continue;
      const title = `// ${JSON.stringify(name)}, entered at the ${unit.entry} on line ${unit.line}`;
      units.set(unit.key, `${title}\n${unitText(unit.key, payload, form)}\n`);
    }
  }
  return [...(form === 'c' && units.size > 0 ? ['#include "unit.h"\n'] : []), ...units.values()].join('\n');
}

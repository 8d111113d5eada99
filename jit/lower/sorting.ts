/** A sort whose keys can be computed once (runtime/src/sort/) needs no real state. */
import { demand, Retry, type Builder } from '../build/builder.js';
import { protect } from '../build/hazards.js';
import { flush, padOf } from '../build/homes.js';
import { ANYWHERE } from '../build/origin.js';
import { stepsOf } from '../build/real.js';
import { contextOf } from '../build/stack.js';
import { keyOf, MARK } from '../build/state.js';
import { lexical } from '../build/stores.js';
import { ALL_MEMORY } from '../ir/ops.js';
import { contains, slotsUsedBy } from '../request/questions.js';
import { FLAG, LIST, PRIVATE, statementOf, type Op } from '../request/tree.js';
import type { Lowerings } from './lowering.js';
import { aliasesOf, takeList } from './sequences.js';

const KEYED = /^(null|scope|enter|nextstate|or|(i_n|n|s)cmp|gvsv|multideref|length|rv2av|abs|lc|uc|fc)$/;

/** The runtime reads the block's variables from the pad. */
function exposeVariables(b: Builder, block: Op): void {
  for (const slot of slotsUsedBy(block)) {
    const { key } = lexical(b, slot);
    demand(slot !== 0 && key === keyOf(b.frame, slot), 'perlOp');
    if (b.state.vars[key]?.dirty) throw new Retry(() => flush(b, key));
  }
}

function sort(b: Builder, op: Op): void {
  const statement = statementOf(op);
  demand(statement && contextOf(b) === LIST && !op.has(PRIVATE.inPlace) && op.profile.level === 0, 'perlOp');
  if (op.flag(FLAG.stacked)) {
    const block = op.kids[1];
    // A block that has compared anything was not one of keys.
    const needsPerl = ({ name, profile }: Op): boolean => !KEYED.test(name) || (name.endsWith('cmp') && profile.ran);
    demand(op.flag(FLAG.special) && !contains(block, needsPerl), 'perlOp');
    exposeVariables(b, block);
  }
  // A string that is compared as a number keeps that number.
  protect(b, { changed: ANYWHERE });
  const list = takeList(b);
  const items = aliasesOf(b, list);
  const unsorted = { ...b.state, stack: [...b.state.stack, MARK, items] };
  const snapshot = { steps: stepsOf(b, unsorted), resume: b.linkIndex('op', op) };
  const args = [b.link('op', op), b.link('op', statement), padOf(b, b.frame), list.v];
  Object.assign(b.emitWith({ writes: [ALL_MEMORY] }, 'sort', ...args), { snapshot, blame: b.blame('type') });
  b.push(items);
}

export const SORTING: Lowerings = { sort };

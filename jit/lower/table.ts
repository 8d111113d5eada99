/** The lowering of each of perl's ops that has one. Any other is run by perl's own function (generic.ts). */
import { AGGREGATES } from './aggregates.js';
import { ASSIGNMENT } from './assignment.js';
import { CALLS } from './calls.js';
import { DYNAMIC_SCOPES } from './dynamic-scopes.js';
import { EDITS } from './edits.js';
import { ELEMENTS } from './elements.js';
import { EMPTYINGS } from './emptying.js';
import { FORMATS } from './formats.js';
import { FRAMES } from './frames.js';
import { JOINING } from './joining.js';
import { LISTS } from './lists.js';
import { LOGIC } from './logic.js';
import { LOOPS } from './loops.js';
import type { Lowering } from './lowering.js';
import { NUMERIC } from './numbers.js';
import { OBJECTS } from './objects.js';
import { PATTERNS } from './patterns.js';
import { RANDOM } from './random.js';
import { RECORDS } from './records.js';
import { SCOPES } from './scopes.js';
import { SEQUENCES } from './sequences.js';
import { SORTING } from './sorting.js';
import { STRINGS } from './strings.js';
import { VARIABLES } from './variables.js';

const FAMILIES = [
  AGGREGATES,
  ASSIGNMENT,
  CALLS,
  DYNAMIC_SCOPES,
  EDITS,
  ELEMENTS,
  EMPTYINGS,
  FORMATS,
  FRAMES,
  JOINING,
  LISTS,
  LOGIC,
  LOOPS,
  NUMERIC,
  OBJECTS,
  PATTERNS,
  RANDOM,
  RECORDS,
  SCOPES,
  SEQUENCES,
  SORTING,
  STRINGS,
  VARIABLES,
];

export const LOWERINGS: ReadonlyMap<string, Lowering> = new Map(FAMILIES.flatMap((family) => Object.entries(family)));

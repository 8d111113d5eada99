/** What one build of a unit learns for the next. A unit is rebuilt until a build learns nothing. */
import type { Memory } from '../ir/ops.js';
import type { State, Val } from './state.js';

export interface LoopLesson {
  /** Its body makes the state real, so it is real at the header too. */
  real: boolean;
  /** Its body gives storage to something from outside it, which must happen once and not in each iteration. */
  secures?: boolean;
  /** How often its shape has widened. */
  widenings?: number;
  /** Pad slots that it writes numbers or references to. */
  promote: Set<number>;
  /** A state as general as the header needs. Only its shape counts. */
  shape?: State;
  /** The places in that state whose values change between iterations. */
  varying: Set<string>;
}

/** `text`: a box that is known to hold a string. */
export type Passed = Val['kind'] | 'text';
export type Returned = Passed | 'list';

/** What a routine, or one that it calls, may do. */
export interface Effects {
  /** Takes elements out of an array. */
  removes: boolean;
  /** Gives another value to a scalar that its caller can reach. */
  assigns: boolean;
  /** After it has had the chance to assign to one. */
  readsArgumentsLate: boolean;
  usesDefault: boolean;
  /** On returning. */
  frees: boolean;
  callsOthers: boolean;
}

export interface RoutineLesson {
  params: Passed[];
  result?: Returned;
  /** How many builds found no way out of it. */
  endless: number;
  effects: Partial<Effects>;
  /** The memory that it may write, other than its own variables. */
  writes: Set<Memory>;
}

export class Abandoned {}

export class Lessons {
  /** The build in progress is useless. */
  changed = false;
  /** Calls that are left to perl, by the name that their frame would have. */
  readonly notInlined = new Set<string>();
  /** Each map or grep whose block needs real state. */
  readonly realMappings = new Set<string>();
  /** The indices of subs that need real state. */
  readonly notRoutines = new Set<number>();
  private readonly routines = new Map<string, RoutineLesson>();
  private readonly loops = new Map<string, LoopLesson>();
  /** False once so many builds have failed to settle that callees with loops, and routines, are left to their own units. */
  isPatient = true;
  private restart = false;

  loop(name: string): LoopLesson {
    let lesson = this.loops.get(name);
    if (!lesson) this.loops.set(name, (lesson = { real: false, promote: new Set(), varying: new Set() }));
    return lesson;
  }

  routine(name: string, params: Passed[]): RoutineLesson {
    if (!this.routines.has(name)) this.routines.set(name, { params, endless: 0, effects: {}, writes: new Set() });
    return this.routines.get(name)!;
  }

  /** Shapes only ever widen, so those that were learnt from code which will now be built differently must go. */
  startOver(): void {
    this.changed = this.restart = true;
  }

  /** The build in progress cannot even go on. */
  abandon(): never {
    this.startOver();
    throw new Abandoned();
  }

  beginBuild(): void {
    for (const lesson of this.restart ? this.loops.values() : []) {
      lesson.shape = lesson.widenings = undefined;
      lesson.varying.clear();
    }
    this.changed = this.restart = false;
  }
}

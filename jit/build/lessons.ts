/** What one build of a unit learns for the next. A unit is rebuilt until a build learns nothing. */
import type { State, Val } from './state.js';

export interface LoopLesson {
  /** Its body makes the state real, so it is real at the header too. */
  real: boolean;
  /** Its body gives storage to something from outside it, which must happen once and not in each iteration. */
  secures?: boolean;
  /** How often its shape has widened. */
  widenings?: number;
  /** Pad slots that it writes numbers to. */
  promote: Set<number>;
  /** A state as general as the header needs. Only its shape counts. */
  shape?: State;
  /** The places in that state whose values change between iterations. */
  varying: Set<string>;
}

export interface RecursionLesson {
  params: Val['kind'][];
  result?: Val['kind'];
  writes: boolean;
  /** Some argument is a scalar that the callee could change, and the callee reads one after it has had the chance. */
  sharedArguments: boolean;
  lateRead: boolean;
}

export class Abandoned {}

export class Lessons {
  /** The build in progress is useless. */
  changed = false;
  /** Calls that are left to perl, by the name that their frame would have. */
  readonly notInlined = new Set<string>();
  /** Each map or grep whose block needs real state. */
  readonly realMappings = new Set<string>();
  readonly notRecursive = new Set<string>();
  readonly recursions = new Map<string, RecursionLesson>();
  private readonly loops = new Map<string, LoopLesson>();
  /** False once so many builds have failed to settle that callees with loops are left to their own units. */
  inlinesLoops = true;
  private restart = false;

  loop(name: string): LoopLesson {
    let lesson = this.loops.get(name);
    if (!lesson) this.loops.set(name, (lesson = { real: false, promote: new Set(), varying: new Set() }));
    return lesson;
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

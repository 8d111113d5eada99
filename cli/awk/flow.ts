/** The types of the scalar variables at one point of the program. */
import type { Variable } from './symbols.js';
import { join, NOTHING, widen, type Type } from './types.js';

export class Flow {
  /** A flow that nothing reaches knows no variable. */
  constructor(
    public reachable = false,
    private readonly types = new Map<Variable, Type>(),
  ) {}

  get(variable: Variable): Type {
    return this.types.get(variable) ?? NOTHING;
  }

  set(variable: Variable, type: Type): void {
    this.types.set(variable, type);
  }

  copy(): Flow {
    return new Flow(this.reachable, new Map(this.types));
  }

  globals(): Flow {
    return new Flow(this.reachable, new Map([...this.types].filter(([variable]) => variable.scope !== 'local')));
  }

  /** Makes this the point where it and `other` meet. */
  merge(other: Flow): void {
    this.absorb(other, join);
  }

  /** The same, for a point that is kept from pass to pass. Returns whether it changed. */
  widen(other: Flow): boolean {
    return this.absorb(other, widen);
  }

  private absorb(other: Flow, combine: (old: Type, next: Type) => Type): boolean {
    if (!other.reachable) return false;
    let changed = !this.reachable;
    if (changed) this.types.clear();
    this.reachable = true;
    for (const [variable, type] of other.types) {
      const old = this.get(variable);
      const combined = combine(old, type);
      if (combined === old) continue;
      this.types.set(variable, combined);
      changed = true;
    }
    return changed;
  }
}

/**
 * Where a scalar lives, or what keeps a referent alive. Native code holds no reference counts of its own, and delays
 * copies; origins say which write or free would make that wrong, and which loads a write invalidates.
 */
import type { Memory } from '../ir/ops.js';

export class Origin {
  /** None: a constant, or something that only perl's own ops can free. */
  constructor(readonly tokens: readonly string[]) {}

  union(other: Origin): Origin {
    return new Origin([...new Set([...this.tokens, ...other.tokens])].sort());
  }

  meets(other: Origin): boolean {
    return this.tokens.some((token) => other.tokens.includes(token));
  }

  replace(from: Origin, to: Origin): Origin {
    return this.meets(from) ? new Origin(this.tokens.filter((token) => !from.tokens.includes(token))).union(to) : this;
  }

  /** Storing a number over a number changes no reference, so the two are separate classes of memory. */
  memory(part?: 'number' | 'reference'): Memory[] {
    return this.tokens.flatMap((token) => (part ? [`${token}.${part}`] : [`${token}.number`, `${token}.reference`]));
  }

  toString(): string {
    return this.tokens.join();
  }
}

export const CONSTANT = new Origin([]);
export const ELEMENT = new Origin(['element']);
/** A package variable, or a lexical that the builder does not track. It may be an alias of an element. */
export const VARIABLE = new Origin(['variable']);
export const ANYWHERE = ELEMENT.union(VARIABLE);
/** The slots of arrays and the entries of hashes, on which a list that has not been pushed yet depends. */
export const LAYOUT = new Origin(['layout']);
/** An element that a virtual foreach has aliased: only removing elements can free it. */
export const ALIASED = new Origin(['aliased']);

/** The pad entry of a tracked variable. */
export const ownedBy = (key: string): Origin => new Origin([`own:${key}`]);
/** A temporary of the scope with this index. */
export const temporary = (scope: number): Origin => new Origin([`temp:${scope}`]);
export const scratch = (link: number): Origin => new Origin([`scratch:${link}`]);

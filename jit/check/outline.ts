/** A file's op trees with their declared types, as runtime/lib/Faster/Ahead/Outline.pm writes them. */

export interface Type {
  /** As in runtime/src/types.h: "[{number" is an array of hashes of numbers. */
  shape: string;
  /** The name of the innermost element's type. */
  leaf: string;
  /** An array or hash itself, not a reference to one. */
  byValue: boolean;
}

export interface Variable {
  /** With its sigil. */
  name: string;
  type: Type | null;
}

export interface Signature {
  name: string;
  returns: Type | null;
  arguments: Variable[];
}

export interface Node {
  /** For an op that perl turned off, what it was. */
  op: string;
  off?: true;
  /** Of its statement. */
  line: number;
  stacked?: true;
  /** In scalar context. */
  scalar?: true;
  constant?: { undef?: true; number?: string; string?: string };
  variable?: Variable;
  /** Where perl has folded `$x = OP` into the op. */
  target?: Variable;
  callee?: Signature | null;
  kids: Node[];
}

export interface Body {
  /** Null for the code at file scope. */
  signature: Signature | null;
  root: Node;
}

export const isContainer = (type: Type): boolean => /^[[{]/.test(type.shape);

export const elementOf = (type: Type): Type => ({ shape: type.shape.slice(1), leaf: type.leaf, byValue: false });

/** The type of the variable as a whole. `my integer @a` names that of its elements. */
export function typeOfVariable({ name, type }: Variable): Type | undefined {
  const bracket = { '@': '[', '%': '{' }[name[0]];
  if (!type || !bracket || (type.byValue && type.shape[0] === bracket)) return type ?? undefined;
  return { shape: bracket + type.shape, leaf: type.leaf, byValue: true };
}

/** Innermost first, whatever spelling the program used. */
export function nameOf(type: Type): string {
  if (!isContainer(type)) return type.leaf;
  const container = (type.shape[0] === '[' ? 'array' : 'hash') + (type.byValue ? '' : 'ref');
  return [nameOf(elementOf(type)), container].filter(Boolean).join('::');
}

/** The operands of a list op, with nested lists spliced in. */
export function itemsOf(node: Node): Node[] {
  return node.kids.flatMap((kid) => {
    if (kid.op === 'pushmark' || (kid.op === 'stub' && !kid.scalar)) return [];
    return kid.op === 'list' && (kid.off || !kid.scalar) ? itemsOf(kid) : [kid];
  });
}

/** Finds the calls, assignments and returns that contradict a declared type. */
import { allowingUndef, mismatch } from './mismatch.js';
import { elementOf, itemsOf, nameOf, typeOfVariable } from './outline.js';
import type { Body, Node, Signature, Type, Variable } from './outline.js';
import { containerOf, containerType, listOf, valueOf, type List, type Value } from './values.js';

export type { Body };

export interface Finding {
  line: number;
  kind: 'argument' | 'assignment' | 'return';
  expected: string;
  found: string;
  message: string;
}

/** A value, and the type that the program says it has. */
interface Claim {
  kind: Finding['kind'];
  subject: string;
  type: Type | null | undefined;
  value: Value;
}

const UNDEF: Value = { kind: 'undef' };
const UNKNOWN: Value = { kind: 'unknown' };

/** The value that each variable of a list gets. An unnamed or untyped one still takes its share. */
function share(variables: readonly Variable[], { values, complete }: List): [Variable, Value][] {
  const shares: [Variable, Value][] = [];
  for (const [index, variable] of variables.entries()) {
    if (variable.name[0] === '$') {
      shares.push([variable, values[index] ?? (complete ? UNDEF : UNKNOWN)]);
      continue;
    }
    const rest = { values: values.slice(index), complete };
    return [...shares, [variable, containerOf(variable.name[0] === '@' ? 'array' : 'hash', rest)]];
  }
  return shares;
}

function assignment(subject: string, type: Type | null | undefined, value: Value): Claim {
  return { kind: 'assignment', subject, type, value: allowingUndef(value) };
}

function claimsOfCall(node: Node, callee: Signature): Claim[] {
  return share(callee.arguments, listOf(itemsOf(node).slice(0, -1))).map(([variable, value]) => ({
    kind: 'argument',
    subject: `argument ${variable.name} of ${callee.name}()`,
    type: typeOfVariable(variable),
    value,
  }));
}

function claimsOfAssignment([source, destination]: Node[]): Claim[] {
  const place = destination && valueOf(destination);
  return place?.kind === 'typed' ? [assignment(place.source ?? 'element', place.type, valueOf(source))] : [];
}

function claimsOfListAssignment([source, destination]: Node[]): Claim[] {
  const variables = itemsOf(destination).map(({ variable }) => variable ?? { name: '@', type: null });
  return share(variables, listOf(itemsOf(source))).map(([variable, value]) =>
    assignment(variable.name, typeOfVariable(variable), value),
  );
}

function claimsOfPush([array, ...items]: Node[]): Claim[] {
  const type = containerType(array);
  return type ? listOf(items).values.map((value) => assignment('element', elementOf(type), value)) : [];
}

function claimsOfReturn(items: Node[], { name, returns }: Signature): Claim[] {
  if (!returns) return [];
  const list = listOf(items);
  const claim = (value: Value): Claim => ({
    kind: 'return',
    subject: `return value of ${name}()`,
    type: returns,
    value,
  });
  return returns.byValue
    ? [claim(containerOf(returns.shape[0] === '[' ? 'array' : 'hash', list))]
    : list.values.map(claim);
}

function claimsOf(node: Node, sub: Signature | null): Claim[] {
  if (node.off) return [];
  if (node.target) return [assignment(node.target.name, node.target.type, valueOf(node))];
  if (node.callee) return claimsOfCall(node, node.callee);
  if (node.op === 'sassign') return claimsOfAssignment(node.kids);
  if (node.op === 'aassign') return claimsOfListAssignment(node.kids);
  if (node.op === 'push' || node.op === 'unshift') return claimsOfPush(itemsOf(node));
  if (node.op === 'return' && sub) return claimsOfReturn(itemsOf(node), sub);
  return [];
}

function* findingsAt(line: number, claims: readonly Claim[]): Generator<Finding> {
  for (const { kind, subject, type, value } of claims) {
    const found = type && mismatch(type, value);
    if (!found) continue;
    const expected = nameOf(type);
    yield { line, kind, expected, found, message: `${subject}: ${expected} expected, but ${found} found` };
  }
}

function* findingsIn(node: Node, sub: Signature | null): Generator<Finding> {
  yield* findingsAt(node.line, claimsOf(node, sub));
  // In these, `return` does not leave the sub.
  const inner = node.op === 'leavetry' || node.op === 'sort' ? null : sub;
  for (const kid of node.kids) yield* findingsIn(kid, inner);
}

export function findMismatches(bodies: readonly Body[]): Finding[] {
  const findings = bodies.flatMap(({ root, signature }) => {
    const last = signature && root.kids[0].kids.at(-1);
    const implicit = last && last.op !== 'aassign' ? findingsAt(last.line, claimsOfReturn([last], signature)) : [];
    return [...findingsIn(root, signature), ...implicit];
  });
  return findings.sort((one, other) => one.line - other.line);
}

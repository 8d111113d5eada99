// Makes a failing program smaller for as long as it still fails.
import { simplest, type Node, type Program } from './generate.js';
import type { Flavour } from './grammar.js';
import { renderNode } from './render.js';

const childrenOf = (node: Node): Node[] => node.parts.filter((part) => typeof part !== 'string');

/** The nearest nodes of this sort below `node`. */
function nearest(node: Node, sort: string): Node[] {
  return childrenOf(node).flatMap((child) => (child.sort === sort ? [child] : nearest(child, sort)));
}

/** Smaller things that could stand where `node` does, boldest first. */
function replacements(flavour: Flavour, node: Node): Node[] {
  if (node.sort === 'block') {
    const without = node.parts.map((_, index) => node.parts.toSpliced(index, 1));
    const alone = node.parts.length > 2 ? node.parts.map((part) => [part]) : [];
    const unwrapped = childrenOf(node).flatMap((statement, index) =>
      nearest(statement, 'block').map((inner) => node.parts.toSpliced(index, 1, ...inner.parts)),
    );
    return [...alone, ...without, ...unwrapped].map((parts) => ({ sort: 'block', parts }));
  }
  if (node.sort === 'statement' || node.sort === 'jump') return [];
  const length = renderNode(node).length;
  return [simplest(flavour, node.sort), ...nearest(node, node.sort)].filter((one) => renderNode(one).length < length);
}

type Fails = (node: Node) => Promise<boolean>;

/** Shrinks the node itself, then each child in place. `fails` tries a node in the place of this one. */
async function shrinkNode(flavour: Flavour, node: Node, fails: Fails): Promise<Node> {
  for (const candidate of replacements(flavour, node)) {
    if (await fails(candidate)) return shrinkNode(flavour, candidate, fails);
  }
  let current = node;
  for (const [index, part] of node.parts.entries()) {
    if (typeof part === 'string') continue;
    const around = (child: Node): Node => ({ ...current, parts: current.parts.with(index, child) });
    current = around(await shrinkNode(flavour, part, (child) => fails(around(child))));
  }
  return current;
}

export async function shrink(program: Program, fails: (program: Program) => Promise<boolean>): Promise<Program> {
  for (const one of program.cases) {
    const only = (body: Node): Program => ({ ...program, cases: [{ ...one, body }] });
    if (program.cases.length > 1 && !(await fails(only(one.body)))) continue;
    return only(await shrinkNode(program.flavour, one.body, (body) => fails(only(body))));
  }
  return program;
}

// Turns a seed into a tree of productions.
import { GRAMMARS, type Flavour, type Production } from './grammar.js';

export interface Node {
  sort: string;
  /** Perl text, with a node in place of each `<sort>`. A block holds only nodes, its statements. */
  parts: (string | Node)[];
}

/** Where the statements stand, which decides how they are entered. */
export type Shape = 'arguments' | 'signature' | 'shift' | 'loop' | 'file';

export interface Case {
  name: string;
  shape: Shape;
  /** The kind of tame value that each input is warmed on. A second list warms it again, on other kinds. */
  warmings: string[][];
  /** Seeds the choice of inputs. */
  seed: number;
  body: Node;
}

export interface Program {
  flavour: Flavour;
  cases: Case[];
  /** Also compare the number of values that each case leaves behind. Needs Test::LeakTrace. */
  countLeaks?: boolean;
}

const SHAPES: readonly Shape[] = ['arguments', 'arguments', 'signature', 'shift', 'loop', 'loop', 'file'];
const KINDS = ['int', 'int', 'int', 'signed', 'signed', 'large', 'float', 'float', 'float', 'mixed'];
const MAX_NESTING = 2;
const EXPRESSION_DEPTH = 3;

const templateOf = (production: Production): string => (typeof production === 'string' ? production : production[0]);
const weightOf = (production: Production): number => (typeof production === 'string' ? 1 : production[1]);

function instantiate(sort: string, template: string, fill: (sort: string) => Node): Node {
  return { sort, parts: template.split(/<([a-z]+)>/).map((part, index) => (index % 2 === 1 ? fill(part) : part)) };
}

export function simplest(flavour: Flavour, sort: string): Node {
  return instantiate(sort, templateOf(GRAMMARS[flavour][sort][0]), (inner) => simplest(flavour, inner));
}

class Generator {
  private state: number;

  constructor(
    private readonly flavour: Flavour,
    seed: number,
  ) {
    this.state = Math.imul(seed, 0x9e3779b1) ^ flavour.charCodeAt(0);
  }

  /** In [0, 1): a counter, scrambled by multiplies and shifts. */
  private random(): number {
    let bits = (this.state = (this.state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  }

  private below(limit: number): number {
    return Math.floor(this.random() * limit);
  }

  private pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  private choose(productions: readonly Production[]): string {
    let rest = this.random() * productions.reduce((sum, production) => sum + weightOf(production), 0);
    return templateOf(productions.find((production) => (rest -= weightOf(production)) < 0) ?? productions[0]);
  }

  private block(length: number, nesting: number, inLoop: boolean): Node {
    const sort = (): string => (inLoop && this.below(5) === 0 ? 'jump' : 'statement');
    return { sort: 'block', parts: Array.from({ length }, () => this.expand(sort(), EXPRESSION_DEPTH, nesting)) };
  }

  private expand(sort: string, depth: number, nesting: number): Node {
    if (sort === 'block' || sort === 'body') return this.block(1 + this.below(2), nesting + 1, sort === 'body');
    const tooDeep = (template: string): boolean =>
      (nesting >= MAX_NESTING && /<(block|body)>/.test(template)) ||
      (depth <= 0 && /<(num|cond|str|list|object)>/.test(template));
    const productions = GRAMMARS[this.flavour][sort];
    const allowed = productions.filter((production) => !tooDeep(templateOf(production)));
    const template = this.choose(allowed.length > 0 ? allowed : productions.slice(0, 1));
    return instantiate(sort, template, (inner) => this.expand(inner, depth - 1, nesting));
  }

  case(name: string): Case {
    const kinds = (): string[] => [this.pick(KINDS), this.pick(KINDS), this.pick(KINDS), this.pick(['word', 'digits'])];
    return {
      name,
      shape: this.pick(SHAPES),
      warmings: this.below(5) === 0 ? [kinds(), kinds()] : [kinds()],
      seed: 1 + this.below(1_000_000),
      body: this.block(1 + this.below(this.flavour === 'arrays' ? 2 : 5), 0, false),
    };
  }
}

export function generate(flavour: Flavour, seed: number, cases: number): Program {
  const generator = new Generator(flavour, seed);
  return { flavour, cases: Array.from({ length: cases }, (_, index) => generator.case(`case${index + 1}`)) };
}

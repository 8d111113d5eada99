/** Every reason for which code is left to the interpreter, or a loop is not optimised further. */

export interface Reason {
  message: string;
  advice: string;
}

const reason = (message: string, advice: string): Reason => ({ message, advice });

export const REASONS = {
  // Statements and ops that the interpreter runs.
  stringEval: reason('string eval', 'Compile the string once into a sub, outside the hot path.'),
  blockEval: reason('eval block', 'Its body is native; move the eval outside the loop to save its set-up.'),
  goto: reason('goto', 'Use a loop with next or last, or a plain call.'),
  control: reason('control flow that is not compiled', 'Use if, loops, next, last and return.'),
  require: reason('require or do FILE', 'Load the file once, outside the hot path.'),
  lvalueSub: reason('lvalue sub', 'Move its hot part to a sub without `:lvalue`.'),
  noFaster: reason('no Faster', 'Remove `no Faster` from this scope.'),
  call: reason('call that is not inlined', 'A call is cheap if its targets are small and leave no op to perl.'),
  perlOp: reason("op run by perl's own code", 'Move it out of the hottest loop if you can.'),
  unusual: reason('unusual operands', 'Ties, magic, overloading and values that warn are left to the interpreter.'),
  tooLarge: reason('too much code', 'Split the sub.'),
  noGain: reason('nothing to gain', "Nearly all of its time is in perl's own ops."),
  unstable: reason('assumptions that do not settle', 'Keep each variable to one kind of value.'),

  // Guards.
  cold: reason('code that had not run yet', 'None needed: it is compiled once it runs often.'),
  type: reason('value of another type', 'Keep each variable and element to one kind of value.'),
  overflow: reason('integer overflow', 'Mask or reduce the value sooner, or `use integer`.'),
  range: reason('number out of the expected range', 'Whole numbers from 1e15 up are fast only as integers.'),
  missing: reason('missing element', 'Fill the array or hash before the loop.'),
  shared: reason('scalar that is shared, magical or read-only', 'Copy it to a `my` variable.'),
  container: reason('tied, restricted or overloaded container', 'Use a plain array or hash in the hot path.'),
  callee: reason('call to another sub than before', 'Keep each hot call to a few targets.'),
  count: reason('list of another length', 'Pass a reference instead of a list of varying length.'),
  destructor: reason('DESTROY or magic ran on freeing', 'Keep such objects alive across the hot loop.'),
  typeCheck: reason('type check that may fail', 'Pass values of the declared types.'),
  hoisted: reason('check moved ahead of its loop', 'None needed: the loop is recompiled without it.'),
  packing: reason(
    'array that cannot be packed, or is not used enough to gain by it',
    'None needed: the code is recompiled without packed arrays.',
  ),
  signal: reason('signal', 'None needed.'),
  recursion: reason('deep recursion', 'None needed.'),

  // Loops.
  loopOptimised: reason('optimised', 'None needed.'),
  loopNotCounted: reason('not a loop over an integer range', 'Write it as `for my $i (A .. B)`.'),
  loopLeavesEarly: reason('can end early', 'Avoid last and return in the loop.'),
  loopHasEffects: reason('calls perl, allocates, or writes to shared data', 'Write only to element $i of one array.'),
  loopCarriesValue: reason('an iteration uses the result of the one before', 'Integer sums, min and max are allowed.'),
  loopFloatSum: reason(
    'the order of a floating-point sum is kept',
    "Allow reordering with `use Faster 'reassociate'`.",
  ),
  loopInner: reason('an enclosing loop is parallel, or the loop is too short', 'None needed.'),
} as const satisfies Record<string, Reason>;

export type ReasonCode = keyof typeof REASONS;

/** Leaving for one of these is no sign of a wrong assumption, so it never leads to a recompile. */
export const EXPECTED_EXITS: ReadonlySet<ReasonCode> = new Set(['signal', 'recursion']);

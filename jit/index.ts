/** The compiler: from the payload that a runtime sent to the C of a unit. */
import { InvalidRequest, type CompiledUnit, type CompileOptions } from './api.js';
import { buildUnit } from './build/build.js';
import { GiveUp } from './build/walk.js';
import { emitRefusal, emitUnit } from './emit/unit.js';
import { printTree } from './ir/print.js';
import { runPipeline } from './passes/pipeline.js';
import { REASONS } from './reasons.js';
import { decodeRequest } from './request/decode.js';

/** How many fallbacks one native op pays for. */
const FALLBACKS_PER_GAIN = 2;

export function compileUnit(payload: Buffer | string, options: CompileOptions): CompiledUnit {
  if (!/^[0-9a-f]{32}$/.test(options.key)) throw new InvalidRequest('malformed request: key');
  const request = decodeRequest(payload.toString());
  options.dump?.('tree', request.codes.map(printTree).join('\n'));
  try {
    const unit = buildUnit(request);
    unit.entry = request.entry;
    // Each op left to perl costs a little more than in the interpreter, and so does entering the unit.
    if (!request.blind && unit.gainedOps * FALLBACKS_PER_GAIN < unit.fallbacks.length) {
      return { c: emitRefusal(request, 'noGain', options, unit), native: false, reason: REASONS.noGain.message };
    }
    runPipeline(unit, options);
    return { c: emitUnit(unit, request, options), native: true };
  } catch (error) {
    if (!(error instanceof GiveUp)) throw error;
    return { c: emitRefusal(request, error.reason, options), native: false, reason: REASONS[error.reason].message };
  }
}

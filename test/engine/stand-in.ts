// Runs programs with the compiler of fixtures/, whose units hand straight back to the interpreter.
import { join } from 'node:path';
import { decodeRequest } from '../../jit/request/decode.js';
import type { Op, Request } from '../../jit/request/tree.js';
import { ROOT, expectSameAsStock, perlFile, type CompareOptions, type Report, type Scratch } from '../support/index.js';

export const STAND_IN = {
  FASTER_NODE: join(ROOT, 'test/engine/fixtures/node'),
  FASTER_TEST_NODE: process.execPath,
  FASTER_EXPLAIN: '1',
};

export const STOCK_SWITCHES = [`-I${join(ROOT, 'test/engine/fixtures/stock')}`];

export interface UnitReport {
  key: string;
  entry: 'sub' | 'loop';
  line: number;
  entries: number;
  exits: number;
  payload: string;
  notes: { line: number; kind: string; reason: string; count: number }[];
}

/** Also checks that the program does what it does on stock perl. */
export async function reportOf(scratch: Scratch, source: string, options: CompareOptions = {}): Promise<Report> {
  const env = { ...STAND_IN, ...options.env };
  const all: CompareOptions = { native: false, stockSwitches: STOCK_SWITCHES, ...options, env };
  const { report } = await expectSameAsStock(scratch, perlFile(scratch, source), all);
  if (!report) throw new Error('no report was written');
  return report;
}

export function unitsOf(report: Report, name: string): UnitReport[] {
  return report.subs.filter((sub) => sub.name === name).flatMap((sub) => sub.units as UnitReport[]);
}

/** The last request that was made for the sub. */
export function requestOf(report: Report, name: string): Request {
  const unit = unitsOf(report, name).at(-1);
  if (!unit) throw new Error(`${name} has no unit`);
  return decodeRequest(unit.payload);
}

export const opsNamed = (request: Request, name: string): Op[] => request.codes[0].ops.filter((op) => op.name === name);

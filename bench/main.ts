// `npm run bench -- [suite...] [--filter NAME] [--quick] [--cache DIR] [--json FILE] [--chart FILE]`
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { Argument, program } from 'commander';
import { execa } from 'execa';
import { chartOf } from './chart.js';
import { Context, type Options } from './context.js';
import { formatTable, meetsTarget, type Table } from './results.js';
import { SUITES } from './suites/index.js';

const JSON_VERSION = 1;

async function describeMachine(): Promise<Record<string, string | number>> {
  const firstLine = async (file: string, args: string[]): Promise<string> =>
    (await execa(file, args, { reject: false })).stdout?.split('\n')[0] || 'absent';
  return {
    cpu: cpus()[0]?.model ?? 'unknown',
    cores: availableParallelism(),
    perl: await firstLine('perl', ['-e', 'print $^V']),
    gcc: await firstLine('gcc', ['-dumpfullversion']),
  };
}

async function bench(names: string[], options: Options & { json?: string; chart?: string }): Promise<void> {
  const machine = await describeMachine();
  console.log(`${machine.cpu}, ${machine.cores} cores, perl ${machine.perl}, gcc ${machine.gcc}\n`);
  const suites: Record<string, Table[]> = {};
  const failures: string[] = [];
  for (const suite of SUITES.filter(({ name }) => names.length === 0 || names.includes(name))) {
    process.stderr.write(`${suite.name}: ${suite.description}\n`);
    const context = new Context(options);
    try {
      const tables = await suite.run(context);
      // With --filter, a mean may be over no rows at all.
      for (const table of tables) table.figures = table.figures.filter(({ value }) => Number.isFinite(value));
      suites[suite.name] = tables.filter((table) => table.rows.length + table.figures.length > 0);
      for (const table of suites[suite.name]) console.log(formatTable(table));
    } catch (error) {
      context.failures.push(error instanceof Error ? error.message : String(error));
    } finally {
      await context.dispose();
    }
    failures.push(...context.failures.map((failure) => `${suite.name}: ${failure}`));
  }

  const targets = Object.values(suites).flatMap((tables) => tables.flatMap((t) => t.figures.filter((f) => f.target)));
  console.log(`${targets.filter(meetsTarget).length} of ${targets.length} targets met`);
  if (options.json !== undefined) {
    const results = { version: JSON_VERSION, machine, quick: options.quick, suites, failures };
    writeFileSync(options.json, `${JSON.stringify(results, null, 2)}\n`);
  }
  if (options.chart !== undefined) {
    if (suites.large?.[0]?.rows.length) writeFileSync(options.chart, chartOf(suites.large[0]));
    else failures.push('--chart draws the suite "large", which gave no results');
  }
  for (const failure of failures) console.error(`FAILED ${failure}`);
  process.exitCode = failures.length > 0 ? 1 : 0;
}

await program
  .name('npm run bench --')
  .description('Measures Faster beside stock perl and other implementations, and checks that the outputs agree.')
  .addArgument(new Argument('[suite...]', 'default: all').choices(SUITES.map(({ name }) => name)))
  .option('--filter <text>', 'only the workloads whose name contains this')
  // npm keeps flags that come before a `--` for itself, and passes them on in the environment.
  .option('--quick', 'fewer rounds', process.env.npm_config_quick === 'true')
  .option('--cache <dir>', 'warm this cache and keep it, in place of a new one for each suite')
  .option('--json <file>', 'also write the results as JSON')
  .option('--chart <file>', 'also draw the suite "large" as SVG')
  .addHelpText('after', `\nSuites:\n${SUITES.map((s) => `  ${s.name.padEnd(12)}${s.description}`).join('\n')}`)
  .action(bench)
  .parseAsync();

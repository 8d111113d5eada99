// Ordinary untyped Perl against stock perl: whole process, warm cache, default mode.
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { WORKLOADS, type Suite } from '../context.js';
import { race } from '../measure.js';
import { geometricMean } from '../results.js';

export function listScripts(folder: string): { name: string; path: string }[] {
  const files = readdirSync(join(WORKLOADS, folder)).filter((file) => file.endsWith('.pl'));
  return files.sort().map((file) => ({ name: basename(file, '.pl'), path: join(WORKLOADS, folder, file) }));
}

/** One table for each folder, since each has its own mean. */
function scriptSuite(name: string, description: string, folders: Record<string, string>, atLeast: number): Suite {
  return {
    name,
    description,
    async run(context) {
      const scripts = Object.keys(folders).flatMap(listScripts);
      await context.warmTogether(
        scripts.filter(({ name }) => context.selects(name)).map(({ path }) => context.faster([path])),
      );
      const tables = [];
      for (const [folder, title] of Object.entries(folders)) {
        const rows = await context.each(listScripts(folder), async (script) => {
          const commands = { stock: context.stock([script.path]), ours: context.faster([script.path]) };
          await context.warm(commands.ours);
          const { stock, ours } = await race(commands, context.rounds(5));
          return { name: script.name, values: [stock, ours, stock / ours] };
        });
        const gains = rows.map(({ values }) => values[2]);
        tables.push({
          title: `${title}: times faster than stock perl`,
          columns: [
            { title: 'stock', unit: ' s' },
            { title: 'ours', unit: ' s' },
            { title: 'gain', unit: '×' },
          ],
          rows,
          figures: [
            { label: 'geometric mean', value: geometricMean(gains), target: { atLeast } },
            { label: 'smallest gain', value: Math.min(...gains), target: { atLeast: 0.97 } },
          ],
        });
      }
      return tables;
    },
  };
}

export const programs = scriptSuite('programs', 'untyped application-style programs', { programs: 'Programs' }, 3);

export const libraries = scriptSuite(
  'libraries',
  'unmodified pure-Perl libraries',
  { libraries: 'Libraries', 'more-libraries': 'More libraries' },
  1.8,
);

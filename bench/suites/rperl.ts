// The programs by which RPerl is known, from their authors' own modules, against the same code interpreted.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Suite } from '../context.js';
import { race } from '../measure.js';
import { listScripts } from './programs.js';

const MODULES = ['RPerl/Algorithm/Sort/Bubble.pm', 'PhysicsPerl/Astro/System.pm', 'MathPerl/Fractal/Mandelbrot.pm'];

export const rperl: Suite = {
  name: 'rperl',
  description: 'RPerl, PhysicsPerl and MathPerl; needs RPERL_CHECKOUTS=DIR:DIR:DIR',
  async run(context) {
    if (!process.env.RPERL_CHECKOUTS) {
      process.stderr.write(
        '  skipped: set RPERL_CHECKOUTS to checkouts of wbraswell/rperl, physicsperl and mathperl\n',
      );
      return [];
    }
    const libraries = process.env.RPERL_CHECKOUTS.split(':').map((checkout) => resolve(checkout, 'lib'));
    const missing = MODULES.find((file) => !libraries.some((library) => existsSync(join(library, file))));
    if (missing) throw new Error(`no checkout in RPERL_CHECKOUTS has lib/${missing}`);

    const rows = await context.each(listScripts('rperl'), async ({ name, path }) => {
      const args = [...libraries.map((library) => `-I${library}`), path];
      const commands = { interpreted: context.faster(args, { FASTER_MODE: 'off' }), ours: context.faster(args) };
      await context.warm(commands.ours);
      const { interpreted, ours } = await race(commands, context.rounds(3));
      return { name, values: [interpreted, ours, interpreted / ours] };
    });
    return [
      {
        title: 'RPerl programs: times faster than interpreted',
        columns: [
          { title: 'interpreted', unit: ' s' },
          { title: 'ours', unit: ' s' },
          { title: 'gain', unit: '×' },
        ],
        rows,
        figures: rows.map(({ name, values }) => ({ label: name, value: values[2], target: { atLeast: 30 } })),
      },
    ];
  },
};

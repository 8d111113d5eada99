// npm's `prepare` script: builds what goes into the tarball. That needs no C compiler, and no package may be imported
// here, since none may be installed yet.
import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, realpathSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';

const TSC = 'node_modules/typescript/bin/tsc';
const { npm_config_global, npm_config_global_prefix, npm_execpath, npm_package_name } = process.env;
const inTemporaryClone = '_PACOTE_NO_PREPARE_' in process.env;

const run = (file, args, env = process.env) => execFileSync(file, args, { env, stdio: ['ignore', 2, 2] });

// For `npm install -g GIT-URL`, npm prepares its clone with an install that inherits -g. That one fetches no
// dependencies, and puts a link to the clone, which is about to be deleted, where the package is to be unpacked. It also
// deletes what was there. So package.json bundles one dependency: that makes npm unpack this package before the rest.
if (npm_config_global === 'true' && inTemporaryClone) {
  const place = join(npm_config_global_prefix, 'lib/node_modules', npm_package_name);
  if (lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink() && realpathSync(place) === realpathSync('.')) {
    unlinkSync(place);
    mkdirSync(place);
  }
}
if (npm_config_global === 'true' && !existsSync(TSC)) {
  const env = { ...process.env, npm_config_global: 'false', npm_config_allow_scripts: undefined };
  run(process.execPath, [npm_execpath, 'ci', '--include=dev', ...(inTemporaryClone ? ['--ignore-scripts'] : [])], env);
}

run(process.execPath, [TSC, '-p', '.']);
run('perl', ['runtime/build.pl', '--id']);

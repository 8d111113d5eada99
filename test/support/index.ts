export * from './compare.js';
export * from './packages.js';
export * from './paths.js';
export * from './run.js';
export * from './scratch.js';
export * from './thorough.js';

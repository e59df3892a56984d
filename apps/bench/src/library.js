// The built package, as users get it. This folder has a package.json of its own, so the name does not resolve here.
export * from '../../../dist/libs/resources/index.js';

import { readFile } from 'node:fs/promises';
import Module from 'node:module';
import { Logger } from '@nestjs/common';
import { declarationError } from '../../errors/resource-error.js';

/** What we use of class-transformer, which is an optional peer. */
export interface Transformer {
  readonly instanceToPlain: (instance: object, options: object) => unknown;
  readonly plainToInstance: (type: object, values: object, options?: object) => unknown;
}

/** A copy from before version 0.5 has only the older names, and 0.5.0 only the newer. */
interface Exported extends Partial<Transformer> {
  readonly classToPlain?: Transformer['instanceToPlain'];
  readonly plainToClass?: Transformer['plainToInstance'];
}

function transformerIn(exported: Exported): Transformer | undefined {
  const instanceToPlain = exported.instanceToPlain ?? exported.classToPlain;
  const plainToInstance = exported.plainToInstance ?? exported.plainToClass;
  return instanceToPlain && plainToInstance && { instanceToPlain, plainToInstance };
}

/** Undefined only when the package is not installed. Any other failure is thrown, since its rules would go unread. */
export async function loadTransformer(): Promise<Transformer | undefined> {
  try {
    // A bundler follows only a literal name, and gives the application's own build only for the bare one.
    const loaded: unknown = await import('class-transformer');
    // A bundler can put an empty module in the place of one that is not installed.
    return transformerIn(loaded as Exported);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code?.endsWith('MODULE_NOT_FOUND') && /^.*[ '"]class-transformer[ '",]/.test(message))
      return undefined;
    throw unreadable(`It could not be loaded: ${message}`);
  }
}

/** Each copy of the package keeps the decorators that were taken from it, so a rule may be in any of them. */
export async function everyTransformer(): Promise<Transformer[]> {
  const own = await loadTransformer();
  const copies = copiesLoadedByNode();
  const isOwnBundled =
    own !== undefined && !copies.some((copy) => copy.instanceToPlain === own.instanceToPlain);
  if ((await countBundledCopies()) > Number(isOwnBundled)) {
    throw unreadable(
      'The bundle holds a copy that nestjs-sequelize-resources does not use. Bundle both packages, with one copy of class-transformer, or make class-transformer external.',
    );
  }
  const all = isOwnBundled ? [own, ...copies] : copies;
  if (all.length > (own ? 1 : 0)) {
    new Logger('Resources').warn(
      'A second copy of class-transformer is loaded. Its @Exclude holds, but its @Type and @Transform are not applied. Install one copy, where nestjs-sequelize-resources finds it.',
    );
  }
  return all;
}

function copiesLoadedByNode(): Transformer[] {
  // `createRequire().cache` is the same object, but bundlers rewrite that call.
  const { _cache: modules = {} } = Module as { _cache?: NodeJS.Dict<Module> };
  return Object.keys(modules)
    .filter((file) => /[\\/]class-transformer[\\/](?:cjs[\\/])?index\.js$/.test(file))
    .map((file) => {
      const copy = transformerIn(modules[file]!.exports as Exported);
      if (!copy) throw unreadable(`The version in ${file} is not one that is known.`);
      return copy;
    });
}

/** A copy inside a bundle leaves no trace on the classes that it decorates, so only the bundle's text tells of it. */
async function countBundledCopies(): Promise<number> {
  const program = process.argv[1];
  const read = (file: string) => readFile(file, 'latin1').catch(() => '');
  const text = program ? (await read(program)) || (await read(`${program}.js`)) : '';
  return text.match(/\._excludeMetadatas ?= ?(?:\/\*[^*]*\*\/ ?)?new Map/g)?.length ?? 0;
}

function unreadable(problem: string): Error {
  return declarationError(
    'class-transformer',
    `Its decorators, such as @Exclude, cannot be read. ${problem}`,
  );
}

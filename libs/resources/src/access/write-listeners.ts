import { Injectable, type Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { Catalog } from '../catalog/catalog.js';
import type { Connection } from '../catalog/entity.js';
import type { WriteListener } from '../catalog/write-listener.js';
import { declarationError } from '../errors/resource-error.js';

/** The `onWrite` of each connection, whether it was given as a function or as a provider's class. */
@Injectable()
export class WriteListeners {
  private readonly listeners = new Map<Connection, WriteListener | undefined>();

  constructor(
    private readonly catalog: Catalog,
    private readonly modules: ModuleRef,
  ) {}

  /** Providers exist only now, and a listener that is not among them should stop the boot. */
  onModuleInit(): void {
    for (const connection of this.catalog.connections) this.of(connection);
  }

  of(connection: Connection): WriteListener | undefined {
    if (!this.listeners.has(connection)) {
      const { onWrite } = connection.settings;
      this.listeners.set(connection, onWrite && (isClass(onWrite) ? this.provider(onWrite) : { onWrite }));
    }
    return this.listeners.get(connection);
  }

  private provider(type: Type<WriteListener>): WriteListener {
    const fail = (problem: string) =>
      declarationError('ResourcesModule', `\`onWrite\`: ${type.name} ${problem}`);
    let listener: WriteListener;
    try {
      listener = this.modules.get(type, { strict: false });
    } catch {
      throw fail("is not a singleton provider. Add it to a module's providers.");
    }
    if (typeof listener.onWrite !== 'function') throw fail('needs a method named onWrite.');
    return listener;
  }
}

function isClass(given: WriteListener['onWrite'] | Type<WriteListener>): given is Type<WriteListener> {
  // Only a class has a prototype that cannot be replaced.
  return Object.getOwnPropertyDescriptor(given, 'prototype')?.writable === false;
}

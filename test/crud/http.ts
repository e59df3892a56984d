import { ValidationPipe } from '@nestjs/common';
import supertest from 'supertest';
import { useApp } from '../support/app.js';
import { importWithEsmDependency } from './import-commonjs.js';

const { FastifyAdapter } = await importWithEsmDependency(
  '@nestjs/platform-fastify',
  '@fastify/middie',
  'path-to-regexp',
);

const strict = (app) =>
  app.useGlobalPipes(new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true, transform: true }));

export const platforms = [
  ['Express', () => ({})],
  ['Fastify', () => ({ adapter: new FastifyAdapter() })],
];

export const setups = [
  ...platforms,
  ...platforms.map(([name, options]) => [
    `${name} with a strict pipe`,
    () => ({ ...options(), configure: strict }),
  ]),
];

export const context = ({ headers }) => ({
  tenant: headers['x-tenant'] ?? 'a',
  tags: headers['x-tags']?.split(','),
});

/** An application that listens on a loopback port of its own, with `get`, `post` and so on to call it. */
export function useHttp(options) {
  const app = useApp({ resources: { context }, ...options });
  const http = { app };
  beforeAll(async () => {
    await app.app.listen(0, '127.0.0.1');
    http.url = await app.app.getUrl();
  });
  for (const verb of ['get', 'head', 'post', 'put', 'patch', 'delete']) {
    http[verb] = (path, body) => supertest(http.url)[verb](path).send(body);
  }
  http.rows = (text) => app.rows(text);
  /** One column of the stored rows. */
  http.column = async (text) => (await app.rows(text)).map((row) => Object.values(row)[0]);
  return http;
}

export const pluck = (response, name = 'id') => response.body.map((row) => row[name]);

/** The URL of a relation in a response's `Link` header. */
export const link = (response, rel) =>
  new RegExp(`<([^>]*)>; rel="${rel}"`).exec(response.headers.link ?? '')?.[1];

/** A problem response, as `[status, code, ...pointers]`. */
export function problem({ status, headers, body }) {
  expect(headers['content-type']).toMatch(/^application\/problem\+json/);
  expect(body).toMatchObject({ status, title: expect.any(String), detail: expect.any(String) });
  return [status, body.code, ...body.errors.map(({ pointer }) => pointer).filter(Boolean)];
}

/** Like `test.each`, in one test: cases that only read need their rows stored only once. */
export const testAll = (cases) => (name, check) =>
  test(name, async () => {
    for (const args of cases) {
      await check(...[args].flat()).catch((cause) => {
        throw new Error(`Failed for ${String(args).slice(0, 200)}`, { cause });
      });
    }
  });

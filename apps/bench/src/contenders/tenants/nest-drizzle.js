import { BadRequestException, Controller, Get, NotFoundException, Patch, Post, Req } from '@nestjs/common';
import { TENANT_HEADER } from '../../tenants/calls.js';
import { Invalid } from '../../tenants/rules.js';
import { decorate } from '../shared/decorate.js';
import { startApp } from '../shared/nest-app.js';
import { open as openDrizzle } from './drizzle.js';

const ROUTES = {
  getRow: Get('tickets/:id'),
  getDocument: Get('invoices/:id'),
  page: Get('invoices'),
  insertRow: Post('tickets'),
  updateRow: Patch('tickets/:id'),
  insertDocument: Post('invoices'),
};

/** The least that a controller can do: no pipes, and a list with one fixed filter and sort. */
export async function open(url) {
  const calls = openDrizzle(url, { prepared: true });

  class TenantsController {}
  for (const [name, route] of Object.entries(ROUTES)) {
    TenantsController.prototype[name] = (request) => answer(calls[name], request);
    Req()(TenantsController.prototype, name, 0);
    decorate(TenantsController, [], { [name]: [route] });
  }

  const { listen } = await startApp({ controllers: [decorate(TenantsController, [Controller()])] });
  return { serve: listen };
}

async function answer(call, request) {
  try {
    const result = await call(inputOf(request));
    if (!result) throw new NotFoundException();
    return result;
  } catch (error) {
    throw error instanceof Invalid ? new BadRequestException(error.message) : error;
  }
}

function inputOf(request) {
  const { method, headers, params, body } = request;
  const tenant = Number(headers[TENANT_HEADER]);
  if (params.id) return { tenant, id: Number(params.id), values: body };
  if (method === 'POST') return { tenant, values: body };
  const { 'filter[status]': status, 'filter[total][gte]': least, limit } = request.query;
  return { tenant, status, least: Number(least), limit: Number(limit) };
}

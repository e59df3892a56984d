import { type CanActivate, type ExecutionContext, Injectable, UnauthorizedException } from '@nestjs/common';
import type { ContextRequest } from 'nestjs-sequelize-resources';

export const ROLE_HEADER = 'X-Demo-Role';

/**
 * DEMO ONLY: this is not authentication. It believes whatever role a header claims.
 * Replace it with a guard that verifies a session or a token and sets `request.user`; the rest can stay.
 */
@Injectable()
export class DemoAuthGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    const request = context.switchToHttp().getRequest<ContextRequest>();
    const claim = request.headers[ROLE_HEADER.toLowerCase()];
    if (claim) Object.assign(request, { user: userClaimedBy(String(claim)) });
    return true;
  }
}

function userClaimedBy(claim: string): ContextRequest['user'] {
  if (claim === 'staff') return { roles: ['staff'] };
  const id = /^customer:(\d{1,9})$/.exec(claim)?.[1];
  if (id) return { id: Number(id), roles: ['customer'] };
  throw new UnauthorizedException(
    `${ROLE_HEADER} is "staff" or "customer:<id>". Leave it out to be a guest.`,
  );
}

import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { ApiException, type HttpRequest, ResponseContext } from 'nest-api-response';

export function findDemoUser({ headers }: HttpRequest): string | undefined {
  const token = headers.authorization?.replace(/^Bearer /i, '') ?? headers['x-api-key'];
  return /^demo-(\w+)$/.exec(String(token))?.[1];
}

/** Lets in any token of the form `demo-<name>`. It shows a guard's errors and meta, and protects nothing. */
@Injectable()
export class DemoTokenGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    const request = context.switchToHttp().getRequest<HttpRequest>();
    const name = findDemoUser(request);
    if (!name) throw new ApiException({ status: 401, headers: { 'WWW-Authenticate': 'Bearer' } });
    Object.assign(request, { user: { name } });
    ResponseContext.of(request).addMeta({ user: name });
    return true;
  }
}

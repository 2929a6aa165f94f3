import type { IncomingMessage } from 'node:http';
import { type INestApplication, ValidationPipe } from '@nestjs/common';
import { tap } from 'rxjs';

/** What most apps have: one global guard, a `ValidationPipe`, and an interceptor that only watches. */
export function addUsualEnhancers(app: INestApplication): void {
  const seen = { answers: 0 };
  app.useGlobalGuards({
    canActivate: (context) =>
      context.switchToHttp().getRequest<IncomingMessage>().headers.authorization !== 'banned',
  });
  app.useGlobalPipes(new ValidationPipe({ whitelist: true, transform: true }));
  app.useGlobalInterceptors({
    intercept: (_context, next) => next.handle().pipe(tap(() => seen.answers++)),
  });
}

import {
  type ArgumentsHost,
  type CallHandler,
  Catch,
  type ExceptionFilter,
  type ExecutionContext,
  HttpException,
  type NestInterceptor,
  StreamableFile,
} from '@nestjs/common';
import { randomUUID } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { map, type Observable } from 'rxjs';

/* What teams write for themselves: the same bodies and request id, and nothing else. */

interface Response {
  header(name: string, value: string): unknown;
  status(status: number): { send(body: unknown): unknown };
}

function requestIdOf(host: ArgumentsHost): string {
  const http = host.switchToHttp();
  const id =
    (http.getRequest<{ headers: IncomingHttpHeaders }>().headers['x-request-id'] as
      string | undefined) ?? randomUUID();
  http.getResponse<Response>().header('X-Request-Id', id);
  return id;
}

export class HandWrittenInterceptor implements NestInterceptor {
  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    return next
      .handle()
      .pipe(
        map((data: unknown) =>
          data instanceof StreamableFile
            ? data
            : { success: true, message: 'OK', data, meta: { trace_id: requestIdOf(context) } },
        ),
      );
  }
}

@Catch()
export class HandWrittenFilter implements ExceptionFilter {
  catch(error: unknown, host: ArgumentsHost): void {
    const [status, message] =
      error instanceof HttpException
        ? [error.getStatus(), error.message]
        : [500, 'Internal server error'];
    const errors = [{ code: status === 404 ? 'not_found' : 'server_error', message }];
    const body = { success: false, message, errors, meta: { trace_id: requestIdOf(host) } };
    host.switchToHttp().getResponse<Response>().status(status).send(body);
  }
}

import { type ArgumentsHost, Catch, type ExceptionFilter } from '@nestjs/common';
import { BaseExceptionFilter, type HttpAdapterHost } from '@nestjs/core';
import type { Exchange } from '../pipeline/request/exchange';
import { delegatesErrorsToNest, sendAsNest } from '../pipeline/send/nest-failure';
import { sendFailure } from '../pipeline/send/send-failure';
import { toPlatformException } from '../platforms/platform-errors';
import { OWN_ENHANCER } from './discovery/enhancers';

/** The package's catch-all filter. Nest tries it last, so any filter of the app's wins over it. */
@Catch()
export class ResponseFilter implements ExceptionFilter {
  readonly [OWN_ENHANCER] = true;

  constructor(
    private readonly adapterHost: HttpAdapterHost,
    private readonly findExchange: (host: ArgumentsHost) => Exchange | undefined,
  ) {}

  /** Must return nothing: outside HTTP, that leaves the error to Nest's default handling. */
  catch(thrown: unknown, host: ArgumentsHost): void {
    const exchange = host.getType() === 'http' && this.findExchange(host);
    if (!exchange) return;
    const asNest = (error: unknown): void =>
      new BaseExceptionFilter(this.adapterHost.httpAdapter).catch(error, host);
    if (exchange.state.isRaw) asNest(thrown);
    else if (delegatesErrorsToNest(exchange.state)) sendAsNest(exchange, thrown, asNest);
    else sendFailure(exchange, thrown, (error) => toPlatformException(error, exchange));
  }
}

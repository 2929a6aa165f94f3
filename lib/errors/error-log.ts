import { logger } from '../core/logger';
import type { DebugInfo } from '../core/outcome';
import type { ResponseContext } from '../core/response-context';
import type { Class } from '../values/class';
import { attempt } from '../values/maybe-promise';
import { urlPath } from '../values/text/url';
import { buildDebugInfo } from './debug-info';
import type { ErrorReporter } from './error-options';

/** Sends failures to Nest's logger and to the `errors.reporter`. */
export class ErrorLog {
  constructor(
    private readonly reporter: ErrorReporter | undefined,
    private readonly dontReport: readonly Class[],
  ) {}

  /** Logs and reports. `mapped` is what `errors.map` or the platform made of `thrown`; `dontReport` checks both. */
  report(label: string, thrown: unknown, context: ResponseContext, mapped?: unknown): void {
    this.log(label, thrown, context);
    this.notifyReporter(thrown, context, mapped);
  }

  notifyReporter(thrown: unknown, context: ResponseContext, mapped?: unknown): void {
    void attempt<unknown>(
      () => {
        const matches = (type: Class): boolean => thrown instanceof type || mapped instanceof type;
        return this.dontReport.some(matches) ? undefined : this.reporter?.report(thrown, context);
      },
      (error) => this.log('The error reporter failed', error, context),
    );
  }

  log(label: string, thrown: unknown, { request, traceId }: ResponseContext): void {
    const info = buildDebugInfo(thrown);
    // The query is left out, since it may hold secrets. A line break could forge a log line.
    const summary = `${info.class}: ${info.message}`.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
    const path = urlPath((request as { originalUrl?: string }).originalUrl ?? request.url);
    try {
      const line = `${label} on ${request.method} ${escapeControls(path)} [${traceId}] ${summary}`;
      logger.error(line, formatStack(info));
    } catch {
      // The app's logger is broken, and there is nobody left to tell. The client still gets its answer.
    }
  }
}

function formatStack({ stack, message, cause }: DebugInfo): string | undefined {
  const causes = cause && `Caused by: ${formatStack(cause) ?? escapeControls(cause.message)}`;
  // A stack starts with the message, which could forge lines. Keep only the line breaks before real frames.
  const ownStack = stack
    ?.replace(message, () => escapeControls(message))
    .split(/\n(?= {4}at )/)
    .map(escapeControls)
    .join('\n');
  return [ownStack, causes].filter(Boolean).join('\n') || undefined;
}

/** Escapes control characters, so that a client's text cannot forge a log line or control a terminal. */
function escapeControls(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]/gu, (char) =>
    char === '\n' ? '\\n' : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

import { StreamableFile } from '@nestjs/common';
import { getNestMetadata } from '../../nest/internals/internals';
import { Reply } from '../../replies/reply';
import type { RoutePlan } from '../../routes/route-plan';
import { getReturnType, WRAPPER_CLASSES } from '../schemas/data-schema';

/* Reads what a handler will send from its signature and Nest's decorators, before any request. */

type ResultKind = 'file' | 'text' | 'data' | 'reply' | 'unknown';

/** Goes by the return type. TypeScript records only `Promise` for an async handler, which gives `unknown`. */
export function inferResultKind(plan: RoutePlan): ResultKind {
  const type = getReturnType(plan);
  if (type === Reply) return 'reply';
  if (type === String) return 'text';
  if (!type || WRAPPER_CLASSES.has(type)) return 'unknown';
  const prototype = (type.prototype ?? {}) as object;
  const isBytes = [StreamableFile, Uint8Array, globalThis.Response].some(
    (fileClass) => type === fileClass || prototype instanceof fileClass,
  );
  if (isBytes) return 'file';
  // A stream may hold bytes or rows.
  return 'pipe' in prototype || Symbol.asyncIterator in prototype ? 'unknown' : 'data';
}

/** Whether the handler has `@Res()`, with or without `passthrough`. */
export function injectsResponse({ route }: RoutePlan): boolean {
  return route.parameters.some(({ source }) => source === 'response');
}

/** Whether the handler is known to be able to set its status and headers, by `@Res()` or a `Reply`. */
export function controlsResponse(plan: RoutePlan): boolean {
  return injectsResponse(plan) || inferResultKind(plan) === 'reply';
}

/** The status of `@Redirect()`. */
export function getRedirectStatus({ route }: RoutePlan): number | undefined {
  const redirect = getNestMetadata<{ statusCode?: number }>('REDIRECT_METADATA', route.handler);
  return redirect && (redirect.statusCode ?? 302);
}

/** The media type that Nest gives a route with `@Sse()` or `@Render()`. */
export function getFixedMediaType({ route }: RoutePlan): string | undefined {
  if (route.sendsEvents) return 'text/event-stream';
  return getNestMetadata('RENDER_METADATA', route.handler) ? 'text/html' : undefined;
}

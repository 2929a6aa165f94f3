import { create } from 'content-disposition';

const MAX_NAME_LENGTH = 200;

/** The `Content-Disposition` of a download (RFC 6266). The name may be a user's text. */
export function buildContentDisposition(name: string, extension: string): string {
  const suffix = `.${extension}`;
  const stem = name.toLowerCase().endsWith(suffix) ? name.slice(0, -suffix.length) : name;
  // A path separator would name a folder, and a bidi override can disguise the extension.
  const safeStem = stem
    .slice(0, MAX_NAME_LENGTH)
    .toWellFormed()
    .replace(/[\p{Cc}\p{Bidi_Control}/\\]/gu, '_');
  const filename = (safeStem.trim() || 'download') + suffix;
  const fallback = filename
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\x20-\x7e]|%/gu, '_');
  return create(filename, { fallback });
}

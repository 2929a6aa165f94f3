import { HttpException, StreamableFile } from '@nestjs/common';

// Nest 12 is an ES module. Each read of its exports through `require()` is a slow call, so these are read once.
const [FILE_CLASS, EXCEPTION_CLASS] = [StreamableFile, HttpException];

export function isStreamableFile(value: unknown): value is StreamableFile {
  return value instanceof FILE_CLASS;
}

export function isHttpException(value: unknown): value is HttpException {
  return value instanceof EXCEPTION_CLASS;
}

import { afterAll, expect, vi } from 'vitest';

// A worker runs many test files and loads Nest once. Each file still gets a new instance of `lib/` and the test helpers.
vi.resetModules();

const leaks: string[] = [];
function recordLeak({ name, message }: Error) {
  if (name === 'MaxListenersExceededWarning') leaks.push(message);
}
process.on('warning', recordLeak);
afterAll(() => {
  process.off('warning', recordLeak);
  expect(leaks).toEqual([]);
});

import { expect, it } from 'vitest';
import { examplesOf, PAGES, typeErrorsOf } from '../docs/examples';

it('has examples that compile', () => {
  // These need what only the system tests have, and are run there.
  const examples = PAGES.flatMap(examplesOf).filter(
    ({ page, heading }) =>
      !['docs/tutorial.md', 'docs/front-ends.md'].includes(page) &&
      !['A typed client', 'OpenTelemetry'].includes(heading),
  );
  expect(examples.length).toBeGreaterThan(40);
  expect(
    typeErrorsOf(
      Object.fromEntries(
        examples.map(({ page, source }, index) => [
          `${page.replace(/\W/g, '-')}-${index}.ts`,
          source,
        ]),
      ),
    ),
  ).toEqual([]);
});

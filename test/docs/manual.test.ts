import { existsSync, readdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, it } from 'vitest';
import { PAGES, readPage, ROOT } from './examples';

/** With the other pages at the root, such as the changelog. */
const ALL_PAGES = [
  ...new Set([...PAGES, ...readdirSync(ROOT).filter((name) => name.endsWith('.md'))]),
];

/** A page without its code blocks, in which `#` starts no heading. */
const readProse = (page: string) => readPage(page).replace(/^```.*?^```/gms, '');

/** The links of a page into the repository. Each `target` is a path from the root. */
const findLinks = (page: string) =>
  [...readPage(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].map(
    ([link, file, anchor]) => ({
      link,
      target: file ? posix.join(posix.dirname(page), file) : page,
      anchor,
    }),
  );

const findAnchors = (page: string) =>
  [...readProse(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

/** The paths that a page names in backticks. A pattern, such as `test/api/*.md` or `lib/sources/<name>`, gives its folder. */
const findPaths = (page: string) =>
  [...readProse(page).matchAll(/`((?:lib|test|tools)\/[^`\s]*)`/g)].map(([, path]) =>
    path.replace(/[^/]*[*<{…].*/, ''),
  );

it.each(ALL_PAGES)('has no broken link in %s', (page) => {
  const broken = findLinks(page).filter(
    ({ target, anchor }) =>
      !existsSync(join(ROOT, target)) || (anchor && !findAnchors(target).includes(anchor)),
  );
  expect(broken.map(({ link }) => link)).toEqual([]);
});

it.each(ALL_PAGES)('names no path that is missing in %s', (page) => {
  expect(findPaths(page).filter((path) => !existsSync(join(ROOT, path)))).toEqual([]);
});

it('has links, anchors and paths for those checks to find', () => {
  expect(ALL_PAGES.flatMap(findLinks).filter(({ anchor }) => anchor).length).toBeGreaterThan(20);
  expect(findPaths('docs/contributing.md').length).toBeGreaterThan(5);
});

it('lists every page in the README, and every design note in the page for contributors', () => {
  const isListed = (page: string) =>
    findLinks(page.startsWith('docs/design/') ? 'docs/contributing.md' : 'README.md').some(
      ({ target }) => target === page,
    );
  expect(PAGES.slice(1).filter((page) => !isListed(page))).toEqual([]);
});

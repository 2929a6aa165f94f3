import type { Immutable, InputChange, SwaggerSystem } from './swagger-ui.js';

const SEARCHED_PATHS = [
  ['method'],
  ['path'],
  ['operation', 'summary'],
  ['operation', 'description'],
];

/** Keeps the operations that contain every word. Swagger UI's own filter matches only tags. */
function opsFilter(tags: Immutable, phrase: string): Immutable {
  const words = phrase.toLowerCase().split(/\s+/);
  const matches = (operation: Immutable, tag: string): boolean => {
    const text = [tag, ...SEARCHED_PATHS.map((path) => operation.getIn(path))]
      .join(' ')
      .toLowerCase();
    return words.every((word) => text.includes(word));
  };
  return tags
    .map((tag, name) =>
      tag.set(
        'operations',
        tag.get('operations')?.filter((operation) => matches(operation, name)),
      ),
    )
    .filter((tag) => Boolean(tag.get('operations')?.size));
}

/** A Swagger UI plugin that replaces the filter box with a search of operations. */
export function searchPlugin({ React, ...system }: SwaggerSystem): object {
  const FilterContainer = (): unknown =>
    React.createElement(
      'div',
      { className: 'wrapper' },
      React.createElement('input', {
        type: 'search',
        className: 'search',
        placeholder: 'Search by path, method or description',
        'aria-label': 'Search',
        onChange: ({ target }: InputChange) =>
          system.getSystem().layoutActions.updateFilter(target.value),
      }),
    );
  return { fn: { opsFilter }, components: { FilterContainer } };
}

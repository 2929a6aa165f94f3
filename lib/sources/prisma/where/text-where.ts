import { ListRefusal } from '../../../lists/source/list-source';
import type { Dictionary } from '../../../values/dictionary';
import { caseForms, isAscii } from '../../../values/text/letter-case';
import type { PrismaField } from '../prisma-model';
import type { PrismaSchema } from '../schema';

const MAX_SPELLINGS = 64;

/** Escapes the wildcards of `LIKE`, since Prisma passes a text into it as it is. On SQLite, a backslash escapes nothing. */
export function escapeLike(text: string): string {
  return text.replace(/[%_\\]/g, '\\$&');
}

/** Builds the `where` that looks for a text in a column, in any letter case. */
export function compileTextSearch(
  { op, value: text }: { op: 'contains' | 'starts'; value: string },
  { scalar: { name }, type, values }: PrismaField,
  schema: PrismaSchema,
): Dictionary {
  if (type === 'uuid') throw new ListRefusal(`must compare ${name} with a whole UUID`, text);
  if (type !== 'text' || values)
    throw new TypeError(
      `Prisma can look for text only in a String field, and "${name}" is not one. Take it out of \`search\`, or declare its real type.`,
    );
  return matchSpellings(text, schema, (pattern) => ({
    [name]: {
      [op === 'starts' ? 'startsWith' : 'contains']: pattern,
      ...(schema.isPostgres && { mode: 'insensitive' }),
    },
  }));
}

/** Looks for each spelling of a text that the database tells apart. `like` builds the `where` for one `LIKE` pattern. */
export function matchSpellings(
  text: string,
  { provider }: PrismaSchema,
  like: (pattern: string) => Dictionary,
  mayKnowOnlyAscii = provider === 'sqlite',
): Dictionary {
  const isSqlite = provider === 'sqlite';
  if (isSqlite && /[%_]/.test(text))
    throw new ListRefusal('must not have % or _ in a text to look for', text);

  const letters = listLetterForms(text, mayKnowOnlyAscii, isSqlite).map((forms) =>
    isSqlite ? forms : forms.map(escapeLike),
  );
  const spellings = letters.reduce(
    (starts, forms) => starts.flatMap((start) => forms.map((form) => start + form)),
    [''],
  );
  if (spellings.length === 1) return like(spellings.join());
  // One pattern with wildcards comes first, so that most rows cost one comparison.
  const rough = letters.map((forms) => (forms.length > 1 ? '_' : forms.join())).join('');
  return { AND: [like(rough), { OR: spellings.map(like) }] };
}

/**
 * Lists, for each letter, the forms that the database does not treat as equal. SQLite knows the case of ASCII letters
 * only, and no database is sure to know the Turkish İ and ı. The Turkish forms of a plain i are left out if they would
 * make too many spellings.
 */
function listLetterForms(text: string, mayKnowOnlyAscii: boolean, isSqlite: boolean): string[][] {
  const allForms = caseForms(text).map(([char = '', ...others]) => {
    const isI = char === 'i' || others.includes('i');
    if (!isI && !mayKnowOnlyAscii) return [char];
    return [char, ...others.filter((form) => (isAscii(char) ? !isAscii(form) : form !== 'I'))];
  });
  const fewerForms = allForms.map(([char = '', ...others]) =>
    isAscii(char) ? [char] : [char, ...others],
  );
  const choices = [allForms, fewerForms, ...(isSqlite ? [] : [Array.from(text, (char) => [char])])];
  const letters = choices.find(
    (choice) => choice.reduce((count, forms) => count * forms.length, 1) <= MAX_SPELLINGS,
  );
  if (letters) return letters;
  throw new ListRefusal('must have at most 6 letters besides A to Z in a text to look for', text);
}

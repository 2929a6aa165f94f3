/** Case forms that neither `toUpperCase` nor `toLowerCase` produces, by their usual lower-case letter. */
const EXTRA_FORMS: Record<string, string> = { σ: 'ς', ß: 'ẞ' };

/** Turkish pairs i with İ and ı with I, and other languages i with I. So the four count as one letter. */
const FORMS_OF_I = ['i', 'I', 'İ', 'ı'];

/** For each character of a text, its forms in every letter case. The first is the character itself. */
export function caseForms(text: string): string[][] {
  return Array.from(text, (char) => {
    if (FORMS_OF_I.includes(char)) return [...new Set([char, ...FORMS_OF_I])];
    const upper = isOneCharacter(char.toUpperCase()) ? char.toUpperCase() : char;
    const lower = upper.toLowerCase();
    return [...new Set([char, upper, lower, EXTRA_FORMS[lower] ?? char])].filter(isOneCharacter);
  });
}

function isOneCharacter(text: string): boolean {
  return Array.from(text).length === 1;
}

export function isAscii(text: string): boolean {
  return /^[ -~]*$/.test(text);
}

/** Whether all forms of a text are ASCII, so that any database's `LIKE` can ignore their case. */
export function hasOnlyAsciiForms(text: string): boolean {
  return isAscii(text) && !/i/i.test(text);
}

/** A regular expression for a text in any case. JavaScript, PostgreSQL and MySQL read it alike. */
export function anyCasePattern(text: string): string {
  return caseForms(text)
    .map((forms) =>
      forms.length > 1
        ? `[${forms.join('')}]`
        : forms.join('').replace(/[$()*+.?[\\\]^{|}]/, '\\$&'),
    )
    .join('');
}

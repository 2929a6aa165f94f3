import type { ListOperator } from '../../core/field-type';
import { getValueParser } from '../../core/parsers/field-value';
import { normalizeName, toWords } from '../../values/text/key-case';
import type { RenderInput, TableInput } from '../renderer';
import type { TableColumn } from '../table/table';
import type { Condition, NamedField, Report } from './report';

/** A condition in words, such as `Total`, `is at least` and `100`. */
export interface Phrase {
  readonly subject: string;
  readonly verb: string;
  readonly values: readonly string[];
  readonly removeUrl: string;
}

/** The English for each key `table.op.<name>`. */
const VERBS = {
  eq: 'is',
  ne: 'is not',
  gt: 'is more than',
  gte: 'is at least',
  lt: 'is less than',
  lte: 'is at most',
  in: 'is one of',
  nin: 'is not one of',
  contains: 'contains',
  starts: 'starts with',
  none: 'has none of',
  all: 'has all of',
  null: 'is empty',
  notNull: 'is not empty',
  after: 'is after',
  since: 'is on or after',
  before: 'is before',
  until: 'is on or before',
  search: 'matches',
};

const TIME_VERBS: Partial<Record<ListOperator, keyof typeof VERBS>> = {
  gt: 'after',
  gte: 'since',
  lt: 'before',
  lte: 'until',
};

/** Puts a {@link Report} into words, in the response's language. The HTML page and the PDF say the same. */
export class ReportText {
  readonly translate: TableInput['translate'];
  private readonly report: Report;
  private readonly locale: string;
  private readonly zone: string;

  constructor(
    input: RenderInput,
    private readonly columns: readonly TableColumn[],
  ) {
    this.report = input.report;
    this.translate = input.tableInput.translate;
    this.locale = input.tableInput.locale ?? input.outcome.locale;
    this.zone = input.tableInput.zone.name;
  }

  /** The column that shows a field. A transformer may spell its key in another case. */
  findColumn({ field, path }: NamedField): TableColumn | undefined {
    const loose = [field, path].map(normalizeName);
    return (
      this.columns.find(({ key }) => key === field) ??
      this.columns.find(({ key }) => key === path) ??
      this.columns.find(({ key }) => loose.includes(normalizeName(key)))
    );
  }

  label(subject: NamedField): string {
    const { field } = subject;
    return this.findColumn(subject)?.header ?? this.translate(`field.${field}`, toWords(field));
  }

  translateOperator(name: keyof typeof VERBS): string {
    return this.translate(`table.op.${name}`, VERBS[name]);
  }

  formatCount(count: number): string {
    return count.toLocaleString(this.locale);
  }

  countRows(count: number): string {
    const fallback = `${this.formatCount(count)} ${count === 1 ? 'row' : 'rows'}`;
    return this.translate('table.count', fallback, { count });
  }

  /** The conditions in reading order, with the words and parentheses that join them. */
  listConditions(): (Phrase | string)[] {
    const { conditions, alternatives } = this.report;
    const [and, or] = [this.translate('table.and', 'and'), this.translate('table.or', 'or')];
    const toTerms = (group: readonly Condition[]): Term[] =>
      group.map((condition) => [this.toPhrase(condition)]);
    if (alternatives.length < 2) return join(toTerms([...conditions, ...alternatives.flat()]), and);
    const groups = alternatives.map((group) => parenthesize(join(toTerms(group), and)));
    const either = join(groups, or);
    return conditions.length > 0
      ? join([...toTerms(conditions), parenthesize(either)], and)
      : either;
  }

  /** "Sorted by Total (descending), Number". */
  describeOrder(): string | undefined {
    const fields = this.report.order.map((sort) => {
      const field = this.label(sort);
      if (sort.direction === 'asc') return field;
      return this.translate('table.descending', `${field} (descending)`, { field });
    });
    if (fields.length === 0) return undefined;
    const order = fields.join(', ');
    return this.translate('table.sortedBy', `Sorted by ${order}`, { order });
  }

  describeZone(): string {
    const { zone } = this;
    return this.translate('table.zone', `Time zone: ${zone}`, { zone });
  }

  describeOtherInputs(): string | undefined {
    const names = this.report.otherInputs.join(', ');
    if (names === '') return undefined;
    return this.translate('table.otherInputs', `May be filtered by: ${names}`, { names });
  }

  private toPhrase(condition: Condition): Phrase {
    const { subject, kind, op, texts, removeUrl } = condition;
    return {
      subject: subject ? this.label(subject) : this.translate('table.search', 'Search'),
      verb: this.translateOperator(chooseVerb(condition)),
      // Quotes show where a client's text ends, and tell "a, b" from two values.
      values: op === 'null' ? [] : texts.map((text) => (kind === 'text' ? `“${text}”` : text)),
      removeUrl,
    };
  }
}

function chooseVerb({ subject, kind, op, texts: [text = ''] }: Condition): keyof typeof VERBS {
  if (!subject) return 'search';
  if (op === 'null' && getValueParser({ kind: 'boolean' }).parse(text) === 'false')
    return 'notNull';
  return (kind.startsWith('date') && TIME_VERBS[op]) || op;
}

export function phraseToText({ subject, verb, values }: Phrase): string {
  return [subject, verb, values.join(', ')].filter(Boolean).join(' ');
}

type Term = (Phrase | string)[];

function join(terms: readonly Term[], word: string): Term {
  return terms.flatMap((term, index) => (index > 0 ? [word, ...term] : term));
}

function parenthesize(term: Term): Term {
  return term.length > 1 ? ['(', ...term, ')'] : term;
}

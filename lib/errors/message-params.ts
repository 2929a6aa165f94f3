/*
 * A type-level parser for the parameter names of an ICU message, with one type for each state. In text, `{` opens a
 * parameter. Among the options of a plural or select, `{` opens text again: `{count, plural, one {# item}}`.
 */
type InText<Rest, Names> = Rest extends `''${infer Tail}`
  ? InText<Tail, Names>
  : Rest extends `'${'{' | '}'}${string}'${infer Tail}`
    ? InText<Tail, Names>
    : Rest extends `${infer Char}${infer Tail}`
      ? Char extends '{'
        ? InName<Tail, '', Names>
        : Char extends '}'
          ? InOptions<Tail, Names>
          : InText<Tail, Names>
      : Names;

type InName<Rest, Name extends string, Names> = Rest extends `${infer Char}${infer Tail}`
  ? Char extends '}'
    ? InText<Tail, Names | Name>
    : Char extends ','
      ? InOptions<Tail, Names | Name>
      : InName<Tail, Char extends ' ' ? Name : `${Name}${Char}`, Names>
  : Names;

type InOptions<Rest, Names> = Rest extends `${infer Char}${infer Tail}`
  ? Char extends '{' | '}'
    ? InText<Tail, Names>
    : InOptions<Tail, Names>
  : Names;

/** The names of the parameters in an ICU message. */
export type ParamNames<Message extends string> = InText<Message, never> & string;

export type ParamValue = string | number | bigint | boolean | Date;

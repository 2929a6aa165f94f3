export const messages = {
  en: {
    already_exists: 'This exists already.',
    unknown_country: 'There is no country with the code {country}.',
    'city.added': '{name} was added.',
  },
  de: {
    already_exists: 'Das gibt es bereits.',
    unknown_country: 'Es gibt kein Land mit dem Code {country}.',
    'city.added': '{name} wurde hinzugefügt.',
    not_found: 'Nicht gefunden.',
    unauthenticated: 'Bitte anmelden.',
    server_error: 'Interner Serverfehler.',
    validation_failed: 'Die Eingabe ist ungültig.',
    'validation.isLength': '{property} muss {constraint1} bis {constraint2} Zeichen lang sein.',
    'validation.min': '{property} muss mindestens {constraint1} sein.',
    'validation.max': '{property} darf höchstens {constraint1} sein.',
    'validation.isNumber': '{property} muss eine Zahl sein.',
    'validation.isObject': '{property} muss ein Objekt sein.',
    'validation.matches': '{property} hat nicht die richtige Form.',
    'validation.whitelistValidation': '{property} ist nicht erlaubt.',
  },
};

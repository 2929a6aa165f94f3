import { byId } from './dom.js';

const STORAGE_KEY = 'nest-api-response.theme';

export function setUpTheme(): void {
  const root = document.documentElement;
  const select = byId<HTMLSelectElement>('theme');
  const prefersDark = matchMedia('(prefers-color-scheme: dark)');
  const apply = (): void => {
    // Swagger UI's own dark styles depend on this class.
    root.classList.toggle(
      'dark-mode',
      select.value === 'auto' ? prefersDark.matches : select.value === 'dark',
    );
  };
  if (root.dataset.color) root.style.setProperty('--brand', root.dataset.color);
  select.value = localStorage.getItem(STORAGE_KEY) ?? root.dataset.theme ?? 'auto';
  select.addEventListener('change', () => {
    localStorage.setItem(STORAGE_KEY, select.value);
    apply();
  });
  prefersDark.addEventListener('change', apply);
  apply();
}

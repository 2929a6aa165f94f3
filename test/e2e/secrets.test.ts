import { it } from 'vitest';
import { onPlatforms } from '../support/app';
import { PLATFORMS } from '../support/platforms';
import { huntSecrets } from '../support/secrets';

onPlatforms('a planted secret', (platform) => {
  const seed = 10 * PLATFORMS.indexOf(platform);
  it('is in no format, meta, details or document', () => huntSecrets(platform, seed, 15));
  it('is not brought back by a converter', () => huntSecrets(platform, seed + 1, 15));
});

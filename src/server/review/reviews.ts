import type { Services } from '../../toolkit/context.js';
import type { OpenReviews } from './open-reviews.js';

const slot = (): { reviews?: Promise<OpenReviews> } => ({});

export function reviewsOf(services: Services): Promise<OpenReviews> {
  const held = services.use(slot);
  held.reviews ??= import('./open-reviews.js').then(({ OpenReviews }) => new OpenReviews(services));
  return held.reviews;
}

export async function stopReviews(services: Services): Promise<void> {
  await (await services.use(slot).reviews)?.stop();
}

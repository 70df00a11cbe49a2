import type { View } from '../html.js';
import type { ReviewSession } from '../session.js';
import { freeIn, type Survey, surveyMark } from '../spares.js';
import { amountOf } from './deletions.js';
import { onPage, pagerFor } from './pager.js';

const SPARES_ON_A_PAGE = 50;

function tickedIn({ spares, ticked }: Survey): object {
  return amountOf(spares.map(({ goes }) => goes).filter(({ id }) => ticked.has(id)));
}

export function sparesView({ spares: survey, services }: ReviewSession, query: URLSearchParams): object {
  if (survey?.after !== surveyMark(services)) return { is_surveyed: false };
  const { spares, ticked } = survey;
  const free = new Set(freeIn(spares));
  const pager = pagerFor(query, spares.length, SPARES_ON_A_PAGE);
  return {
    is_surveyed: true,
    pager,
    spares: onPage(spares, pager).map((spare) => ({ ...spare, is_ticked: ticked.has(spare.goes.id) })),
    free: amountOf(spares.map(({ goes }) => goes).filter(({ id }) => free.has(id))),
    held: amountOf(spares.map(({ goes }) => goes).filter(({ id }) => !free.has(id))),
    ticked: tickedIn(survey),
  };
}

export function sparesTotalView(survey: Survey): View {
  return { template: 'parts/spares-total', variables: { ticked: tickedIn(survey) } };
}

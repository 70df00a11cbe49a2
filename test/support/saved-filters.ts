import type { TestStash } from './stash.js';

export function saveTagFilter(stash: TestStash, ids: string[]) {
  const input = { mode: 'SCENES', name: 'Some tags', object_filter: { tags: { value: ids } } };
  return stash.gql('mutation($input:SaveFilterInput!){saveFilter(input:$input){id}}', { input });
}

/** For each of those filters, the names of its tags, with null for one that is gone. */
export async function tagsInFilters(stash: TestStash) {
  const { findSavedFilters, findTags } = await stash.gql('{findSavedFilters{object_filter} findTags{tags{id name}}}');
  const nameOf = (id: string) => findTags.tags.find((tag) => tag.id === id)?.name ?? null;
  return findSavedFilters.map(({ object_filter }) => object_filter.tags.value.map(nameOf));
}

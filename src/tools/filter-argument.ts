import { z } from 'zod';

/** Its keys and values are checked when it is used, against the type that it filters. */
export const filterArgument = z.looseObject({}).describe('As in search_library');

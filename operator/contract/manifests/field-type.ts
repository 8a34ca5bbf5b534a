/** Whether a field of a trial's resource takes a lone placeholder's value as text, or as a number or boolean. */
import type { FieldPath } from '../../api/schema/rule.ts';

/** `either` is for a quantity, which takes a fraction only as text. */
export type FieldType = 'text' | 'scalar' | 'either';

export type TypeAt = (path: FieldPath) => FieldType;

/** The maps and fields that are taken to be text when the kind's schema does not give their type. */
const TEXT_MAPS = ['labels', 'annotations', 'nodeSelector'];
const TEXT_FIELDS = ['name', 'image', 'value'];

export function guessFieldType(path: FieldPath): FieldType {
  const [parent, key] = path.slice(-2).map(String);
  return TEXT_MAPS.includes(parent ?? '') || TEXT_FIELDS.includes(key ?? '') ? 'text' : 'scalar';
}

import { Document, isMap, isSeq, visit, type ScalarTag } from 'yaml';
import { plainScalar } from '../manifest/scalar.ts';

/**
 * Text that needs quotes because some YAML 1.1 reader, if not kubectl, gives it another type: `1:30`, `2026-01-01`,
 * `<<`.
 */
const NEEDS_QUOTES = /^([-+]?\.?\d[\d_:.eE+-]*|\d{4}-\d\d?-\d\d?[Tt ].*|<<|=)$/;

/** Writes `1e-7` as `1.0e-7`, since YAML 1.1 reads an exponent without a decimal point as text. */
const exponentTag: ScalarTag = {
  tag: 'tag:yaml.org,2002:float',
  default: true,
  test: /^-?\d\.\d+e[-+]\d+$/,
  identify: (value) => typeof value === 'number' && String(value).includes('e'),
  resolve: (text) => Number(text),
  stringify: ({ value }) => String(value).replace(/^(-?\d)e/, '$1.0e'),
};

/** A TuningJob as YAML that means the same under 1.1, which kubectl reads, and under 1.2. */
export function toYaml(job: unknown): string {
  const document = new Document(job, { aliasDuplicateObjects: false, customTags: (tags) => [exponentTag, ...tags] });
  visit(document, {
    Scalar(_, node) {
      const text = node.value;
      if (typeof text === 'string' && (plainScalar(text) !== text || NEEDS_QUOTES.test(text)))
        node.type = 'QUOTE_SINGLE';
    },
  });
  for (const list of [document.getIn(['spec', 'space']), document.getIn(['spec', 'steering', 'add'])])
    for (const entry of isSeq(list) ? list.items : []) if (isMap(entry)) entry.flow = true;
  return document.toString({ lineWidth: 0, singleQuote: true });
}

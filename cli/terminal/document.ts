import { parseDocument, visit } from 'yaml';

export type DocumentFormat = 'json' | 'yaml';

/**
 * Prints a JSON text as JSON or YAML. It takes text and not a value, since only text tells `1.0` from `1`. The YAML is
 * written so that kubectl, which reads YAML 1.1, gets the same values.
 */
export function documentText(json: string, format: DocumentFormat): string {
  if (format === 'json') return json;
  const document = parseDocument(json, { compat: 'yaml-1.1', uniqueKeys: false });
  visit(document, {
    Collection(_, node) {
      node.flow = false;
    },
    Scalar(_, node) {
      if (typeof node.value === 'string') delete node.type;
    },
  });
  return document.toString({ lineWidth: 0 }).trimEnd();
}

/** Prints one object as it is, and several as a Kubernetes `List`. */
export function objectsText(objects: object[], format: DocumentFormat, isList = objects.length !== 1): string {
  const document = isList ? { apiVersion: 'v1', kind: 'List', items: objects } : objects[0];
  return documentText(JSON.stringify(document, null, 2), format);
}

export type JobFormat = DocumentFormat | 'name';

export function jobsText(jobs: { metadata: { name: string } }[], format: JobFormat): string {
  return format === 'name' ? jobs.map(({ metadata }) => metadata.name).join('\n') : objectsText(jobs, format);
}

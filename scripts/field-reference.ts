import type { OpenApi } from '../operator/api/crd/structural.ts';

function typeOf(node: OpenApi): string {
  if (node.enum) return node.enum.map((value) => `\`${value}\``).join(', ');
  if (node['x-kubernetes-int-or-string']) return 'duration';
  if (node.items) return node.items.properties ? 'list' : `list of ${typeOf(node.items)}`;
  if (node.additionalProperties) return `map to ${typeOf(node.additionalProperties)}`;
  return node.type ?? 'any JSON';
}

function limitOf({ type, minimum, maximum, maxItems, maxProperties, maxLength }: OpenApi): string {
  if (maximum !== undefined) return `${minimum ?? ''} to ${maximum}`;
  const entries = maxItems ?? maxProperties;
  if (entries) return `${entries} entries`;
  return maxLength && type === 'string' ? `${maxLength} characters` : '';
}

/** A table for one object, then those of the objects within it. */
function sections(path: string, node: OpenApi, isInput: boolean): string[] {
  const fields = Object.entries(node.properties ?? {});
  const header = ['Field', 'Type', ...(isInput ? ['Default', 'Limit'] : []), 'Meaning'];
  const rows = fields.map(([name, field]) => {
    const fallback = field.default === undefined ? '' : `\`${JSON.stringify(field.default)}\``;
    const input = [node.required?.includes(name) ? 'required' : fallback, limitOf(field)];
    return [`\`${name}\``, typeOf(field), ...(isInput ? input : []), field.description ?? ''];
  });
  const table = [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
  const children = fields.flatMap(([name, field]) => {
    const child = field.items ?? field;
    return child.properties ? sections(`${path}.${name}${field.items ? '[]' : ''}`, child, isInput) : [];
  });
  return [`## \`${path}\``, table, ...children];
}

export function fieldReference({ properties: { spec = {}, status = {} } = {} }: OpenApi): string {
  const introduction = '`apiVersion: parzen.dev/v1`, `kind: TuningJob`. `kubectl explain tj.spec` shows the same text.';
  const parts = [
    '# TuningJob fields',
    introduction,
    ...sections('spec', spec, true),
    ...sections('status', status, false),
  ];
  return `${parts.join('\n\n')}\n`;
}

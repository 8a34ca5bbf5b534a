/** The dashboard as one HTML document, which loads nothing else. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Report } from '../../client/display/job-views.ts';

const BUNDLE = join(dirname(createRequire(import.meta.url).resolve('parzen/package.json')), 'dist', 'dashboard');

const ICON =
  "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 24 24'%3E%3Cpath fill='%234f6bed' d='M0 21C7 21 8 2 12 2s5 19 12 19z'/%3E%3C/svg%3E";

function bundled(name: string): string {
  try {
    return readFileSync(join(BUNDLE, name), 'utf8');
  } catch {
    throw new Error(`the dashboard is missing from ${BUNDLE}: run npm run build`);
  }
}

/** The Content-Security-Policy source that allows exactly this inline script or style. */
function hashSource(content: string): string {
  return `'sha256-${createHash('sha256').update(content).digest('base64')}'`;
}

/**
 * The page's HTML. With a report embedded, its policy forbids every request to a server. With or without one, the
 * policy allows no script but the page's own.
 */
export function pageHtml(report?: Report): string {
  const script = bundled('main.js');
  const style = bundled('main.css');
  const policy = `default-src 'none'; script-src ${hashSource(script)}; style-src ${hashSource(style)}; base-uri 'none'; form-action 'none'`;
  const sources = report ? 'img-src data:' : "img-src data: 'self'; connect-src 'self'";
  // Every "<" is escaped, so that users' text cannot end the script element.
  const data = report && JSON.stringify(report).replaceAll('<', '\\u003c');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}; ${sources}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Parzen</title>
<link rel="icon" href="${ICON}">
<style>${style}</style>
</head>
<body>
<noscript>This page needs JavaScript to draw its charts.</noscript>
${data ? `<script type="application/json" id="report">${data}</script>` : ''}
<script>${script}</script>
</body>
</html>
`;
}

/** The last line of a log that names an exception, as Python, Node and Java print them. */
export function lastErrorLine(log: string): string | undefined {
  return log
    .split('\n')
    .map((line) => line.trim())
    .findLast((line) => /^[\w.]*(Error|Exception)\b/.test(line));
}

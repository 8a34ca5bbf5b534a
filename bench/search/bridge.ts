/** Lets the Python benchmark drive the public Study class: one JSON request per line, one JSON answer per line. */
import { createInterface } from 'node:readline';
import { Study, type StudyOptions } from '../../operator/search/index.ts';

type Message =
  | { start: StudyOptions }
  | { ask: true }
  | { tell: number; metrics: Record<string, number> }
  | { report: number; values: number[] };

let study: Study | undefined;

/** Reports the values as steps 1, 2, … Gives the step at which the trial was pruned, or 0. */
function prunedAt(open: Study, number: number, values: number[]): number {
  return 1 + values.findIndex((value, i) => open.report(number, i + 1, value));
}

function answer(message: Message): unknown {
  if ('start' in message) study = new Study(message.start);
  else if (!study) throw new Error('send start first');
  else if ('ask' in message) return study.ask();
  else if ('tell' in message) study.tell(message.tell, message.metrics);
  else return prunedAt(study, message.report, message.values);
  return undefined;
}

for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(answer(JSON.parse(line) as Message) ?? null));
}

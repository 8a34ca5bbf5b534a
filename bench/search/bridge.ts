/** Lets the Python benchmark drive the public Study class: one JSON request per line, one JSON answer per line. */
import { createInterface } from 'node:readline';
import { searchSpecSchema } from '../../operator/api/spec/spec.ts';
import { expectedBest } from '../../operator/search/expected-best.ts';
import { Study, type StudyOptions } from '../../operator/search/index.ts';

type Message =
  | { start: StudyOptions }
  | { ask: true }
  | { tell: number; metrics: Record<string, number>; seconds: number | null }
  | { fail: number }
  | { report: number; step: number; value: number; seconds: number | null }
  | { expectedBest: true };

let study: Study | undefined;
let space: StudyOptions['space'] = [];

function answer(message: Message): unknown {
  if ('start' in message) [study, space] = [new Study(message.start), message.start.space];
  else if (!study) throw new Error('send start first');
  else if ('ask' in message) return study.ask();
  else if ('tell' in message) study.tell(message.tell, message.metrics, { seconds: message.seconds ?? undefined });
  else if ('fail' in message) study.fail(message.fail);
  else if ('report' in message)
    return study.report(message.report, message.step, message.value, { seconds: message.seconds ?? undefined });
  else return expectedBest(searchSpecSchema.parse({ space }), study.trials)?.expected.number;
  return undefined;
}

for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(answer(JSON.parse(line) as Message) ?? null));
}

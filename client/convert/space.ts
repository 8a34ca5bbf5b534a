/** Katib's `parameters` as `spec.space`. */
import { NAME_CHARACTERS, type Parameter } from '../../operator/api/space/space.ts';
import { valueText } from '../../operator/api/space/values.ts';
import type { KatibParameter } from './experiment.ts';
import type { Notes } from './notes.ts';

/** Makes a valid parameter name of a Katib name, which is free text and often a flag such as `--lr`. */
export function parameterName(name: string): string {
  return name.replace(/^-+(?=.)/, '').replace(new RegExp(`[^${NAME_CHARACTERS}]`, 'gu'), '_');
}

/**
 * Makes a choice of a Katib list. Its values become numbers, which the search can order, only if the trial then
 * receives the same text as from Katib.
 */
function choice(name: string, list: string[]): Parameter {
  const texts = [...new Set(list)];
  const weights = texts.length < list.length ? texts.map((text) => list.filter((t) => t === text).length) : undefined;
  const numbers = texts.map(Number);
  const numeric: Parameter = { name, type: 'choice', values: numbers, weights };
  if (!numbers.every(Number.isFinite) || texts.some((text) => text.trim() === '')) return { ...numeric, values: texts };
  if (numbers.every((number, i) => valueText(numeric, number) === texts[i])) return numeric;
  const isSorted = numbers.every((number, i) => number >= (numbers[i - 1] ?? number));
  return { ...numeric, values: texts, ordered: isSorted || undefined };
}

/** The mean and deviation of Katib's normal distribution, which is centred in a range of six standard deviations. */
function prior(min: number, max: number, log: boolean): Pick<Parameter, 'mean' | 'stddev'> {
  const [mean, width] = log ? [Math.sqrt(min * max), Math.log(max / min)] : [(min + max) / 2, max - min];
  return { mean: Number(mean.toPrecision(12)), stddev: Number((width / 6).toPrecision(6)) };
}

export function convertParameter(parameter: KatibParameter, index: number, notes: Notes): Parameter {
  const { parameterType, feasibleSpace } = parameter;
  const name = parameterName(parameter.name);
  const path = ['parameters', index, 'feasibleSpace'];
  if (name !== parameter.name) notes.add(['parameters', index, 'name'], `renamed to ${name}`);
  if (parameterType === 'categorical' || parameterType === 'discrete') {
    const { list = [] } = feasibleSpace;
    return list.length > 0 ? choice(name, list) : notes.refuse(path, `a ${parameterType} parameter needs a list`);
  }
  const number = (field: 'min' | 'max' | 'step'): number => {
    const text = feasibleSpace[field]?.trim();
    if (text && Number.isFinite(Number(text))) return Number(text);
    return notes.refuse([...path, field], `must be a number, got ${text ? JSON.stringify(text) : 'nothing'}`);
  };
  const { distribution = '' } = feasibleSpace;
  const type = parameterType === 'int' ? ('int' as const) : ('float' as const);
  const log = distribution.startsWith('log');
  const min = number('min');
  const max = number('max');
  let step = feasibleSpace.step ? number('step') : undefined;
  if (type === 'int' && step === 1) step = undefined;
  const isNormal = /normal/i.test(distribution) && min < max && (!log || min > 0);
  return { name, type, min, max, step, log: log || undefined, ...(isNormal && prior(min, max, log)) };
}

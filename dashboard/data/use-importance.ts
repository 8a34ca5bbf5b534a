import { useEffect, useState } from 'preact/hooks';
import { importanceOf, type Importance } from '../analysis/importance.ts';
import { isScored, type Study } from '../analysis/study.ts';

const SLICE_MS = 25;
/** While a job runs, the model is fitted again each time that its trials grow by this factor. */
const GROWTH = 1.05;

/** Computes the importance in short slices of time, so that the page stays responsive. Gives `working` meanwhile. */
export function useImportance(study: Study, isGrowing: boolean): Importance | 'working' | undefined {
  const [importance, setImportance] = useState<Importance | 'working' | undefined>('working');
  const { trials, metric, choice } = study;
  const scored = trials.filter(isScored).length;
  const stage = isGrowing ? Math.floor(Math.log(scored) / Math.log(GROWTH)) : scored;
  useEffect(() => {
    const work = importanceOf(study);
    const goOn = (): void => {
      const end = performance.now() + SLICE_MS;
      let step = work.next();
      while (!step.done && performance.now() < end) step = work.next();
      if (step.done) setImportance(step.value);
      else timer = window.setTimeout(goOn);
    };
    let timer = window.setTimeout(goOn);
    return () => clearTimeout(timer);
  }, [stage, isGrowing, metric.name, metric.isLog, choice.showsOutliers]);
  return importance;
}

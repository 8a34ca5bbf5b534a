import { useEffect, useState } from 'preact/hooks';
import { importanceOf, type Importance } from '../analysis/importance.ts';
import { isScored, type Study } from '../analysis/study.ts';

const SLICE_MS = 25;
/** While a job runs, the model is fitted again each time that its trials grow by this factor. */
const GROWTH = 1.05;

/**
 * Computes the importance in short slices of time, so that the page stays responsive. It gives `working` until it has
 * figures for this very objective, scale and space. Figures that lack only the latest trials stay in the meantime.
 */
export function useImportance(study: Study, isGrowing: boolean): Importance | 'working' | undefined {
  const [found, setFound] = useState<{ subject: string; importance: Importance | undefined } | undefined>(undefined);
  const { trials, metric, choice } = study;
  // A learned parameter also counts the trials that asked for it, which is no edit of the space.
  const ranges = study.space.map((parameter) => ({ ...parameter, trials: undefined }));
  const subject = JSON.stringify([ranges, metric.objective, metric.isLog, choice.showsOutliers]);
  const scored = trials.filter(isScored).length;
  const stage = isGrowing ? Math.floor(Math.log(scored) / Math.log(GROWTH)) : scored;
  useEffect(() => {
    const work = importanceOf(study);
    const goOn = (): void => {
      const end = performance.now() + SLICE_MS;
      let step = work.next();
      while (!step.done && performance.now() < end) step = work.next();
      if (step.done) setFound({ subject, importance: step.value });
      else timer = window.setTimeout(goOn);
    };
    let timer = window.setTimeout(goOn);
    return () => clearTimeout(timer);
  }, [stage, isGrowing, subject]);
  return found?.subject === subject ? found.importance : 'working';
}

import { CustomChart, LineChart, LinesChart, ParallelChart, ScatterChart } from 'echarts/charts';
import { DataZoomSliderComponent, GridSimpleComponent, TooltipComponent } from 'echarts/components';
import { init, use, type EChartsCoreOption, type EChartsType } from 'echarts/core';
import { CanvasRenderer } from 'echarts/renderers';
import { createContext, type VNode } from 'preact';
import { useContext, useEffect, useRef } from 'preact/hooks';
import type { Trial } from '../../operator/api/status/status.ts';
import type { Interval } from '../analysis/filter.ts';
import type { Study } from '../analysis/study.ts';
import { DarkContext, readPalette, type Palette } from '../theme.ts';
import { tooltipFor } from './tooltip.tsx';

use([CustomChart, LineChart, LinesChart, ParallelChart, ScatterChart]);
use([CanvasRenderer, DataZoomSliderComponent, GridSimpleComponent, TooltipComponent]);

/** An ECharts series, with the trial behind each of its items. */
export interface Layer {
  series: object;
  trials: readonly Trial[];
  /** The study that the trials belong to, in a chart of several jobs. */
  study?: Study;
}

export interface Drawing {
  /** The ECharts option, except for `series`, which comes from `layers`. */
  option: EChartsCoreOption;
  layers: Layer[];
}

type OpenTrial = (number: number, study: Study) => void;

export const OpenTrialContext = createContext<OpenTrial>(() => undefined);

interface Props {
  /** What the chart shows, for screen readers. */
  label: string;
  kind: string;
  study: Study;
  draw: (palette: Palette) => Drawing;
  /** The chart is drawn again when the study or one of these values changes. */
  inputs?: unknown[];
  onBrush?: (axis: number, intervals: Interval[]) => void;
}

interface Item {
  seriesIndex?: number;
  dataIndex: number;
}

const DRAG_RECHECK_MS = 100;

let queue: Promise<unknown> = Promise.resolve();

/** Each chart is drawn in a task of its own, so that a click or a key need not wait for them all. */
function enqueue(task: () => void): void {
  queue = queue
    .then(() => new Promise((resolve) => setTimeout(resolve)))
    .then(task)
    .catch(reportError);
}

/** Holds an ECharts instance. A change of the data is drawn only once the chart is in view or near it. */
class Canvas {
  props: (Props & { open: OpenTrial }) | undefined;
  readonly #element: HTMLElement;
  readonly #observers: (ResizeObserver | IntersectionObserver)[];
  #chart: EChartsType | undefined;
  #layers: Layer[] = [];
  #isStale = false;
  #isInView = true;

  constructor(element: HTMLElement) {
    this.#element = element;
    const resize = (): void => {
      if (this.#chart && this.#chart.getWidth() !== element.clientWidth) this.#chart.resize();
    };
    const notice = (entries: IntersectionObserverEntry[]): void => {
      this.#isInView = entries.at(-1)?.isIntersecting ?? true;
      enqueue(() => this.#draw());
    };
    this.#observers = [new ResizeObserver(resize), new IntersectionObserver(notice, { rootMargin: '300px' })];
    for (const observer of this.#observers) observer.observe(element);
  }

  /** Queues a redraw. With `isUrgent` it happens even out of view, since the page may be about to be printed. */
  invalidate(isUrgent: boolean): void {
    this.#isStale = true;
    enqueue(() => this.#draw(isUrgent));
  }

  dispose(): void {
    for (const observer of this.#observers) observer.disconnect();
    this.#chart?.dispose();
    this.props = undefined;
  }

  #trialAt({ seriesIndex = -1, dataIndex }: Item): Trial | undefined {
    return this.#layers[seriesIndex]?.trials[dataIndex];
  }

  #studyAt({ seriesIndex = -1 }: Item): Study | undefined {
    return this.#layers[seriesIndex]?.study;
  }

  #create(): EChartsType {
    const chart = init(this.#element);
    chart.on('click', (item) => {
      const trial = this.#trialAt(item);
      if (trial) this.props?.open(trial.number, this.#studyAt(item) ?? this.props.study);
    });
    chart.on('axisareaselected', (event) => {
      const { parallelAxisId, intervals } = event as { parallelAxisId: string; intervals: Interval[] };
      this.props?.onBrush?.(Number(parallelAxisId), intervals);
    });
    return chart;
  }

  #draw(isUrgent = false): void {
    if (!this.props || !this.#isStale || !(this.#isInView || isUrgent)) return;
    // A redraw would interrupt a drag, so it waits until the mouse button is released.
    if (this.#element.matches(':active')) {
      setTimeout(() => this.#draw(isUrgent), DRAG_RECHECK_MS);
      return;
    }
    const { draw, study } = this.props;
    const palette = readPalette();
    const { option, layers } = draw(palette);
    const tooltip = {
      confine: true,
      transitionDuration: 0,
      backgroundColor: palette.surface,
      borderColor: palette.line,
      textStyle: { fontFamily: palette.font },
      formatter: (item: Item) => tooltipFor(this.#trialAt(item), this.#studyAt(item) ?? study),
    };
    const series = layers.map((layer, index) => ({ id: index, ...layer.series }));
    [this.#layers, this.#isStale] = [layers, false];
    // `setOption` merges into the earlier option, which keeps the brushes and the zoom.
    (this.#chart ??= this.#create()).setOption({ animation: false, ...option, tooltip, series });
    this.#element.setAttribute('aria-busy', 'false');
  }
}

export function Chart(props: Props): VNode {
  const isDark = useContext(DarkContext);
  const open = useContext(OpenTrialContext);
  const element = useRef<HTMLDivElement>(null);
  const canvas = useRef<Canvas | undefined>(undefined);
  useEffect(() => {
    canvas.current = element.current ? new Canvas(element.current) : undefined;
    return () => canvas.current?.dispose();
  }, []);
  useEffect(() => {
    if (canvas.current) canvas.current.props = { ...props, open };
  });
  useEffect(() => canvas.current?.invalidate(true), [isDark]);
  useEffect(() => canvas.current?.invalidate(false), [props.study, ...(props.inputs ?? [])]);
  return <div ref={element} class={`chart ${props.kind}`} role="img" aria-label={props.label} aria-busy="true" />;
}

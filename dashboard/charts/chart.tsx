import { CustomChart, LineChart, LinesChart, ParallelChart, ScatterChart } from 'echarts/charts';
import { DataZoomSliderComponent, GridSimpleComponent, TooltipComponent } from 'echarts/components';
import { init, use, type EChartsCoreOption, type EChartsType } from 'echarts/core';
import { CanvasRenderer } from 'echarts/renderers';
import { createContext, type VNode } from 'preact';
import { useContext, useEffect, useRef } from 'preact/hooks';
import type { Trial } from '../../operator/api/status/status.ts';
import type { Interval } from '../analysis/brush.ts';
import { extentOf } from '../analysis/scale.ts';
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
  /** `width` is that of the chart, in pixels. */
  draw: (palette: Palette, width: number) => Drawing;
  /** The least width, in pixels, for a chart in a `Scroller`. */
  minWidth?: number;
  /** The chart is drawn again when the study or one of these values changes. */
  inputs?: unknown[];
  /** Gets the index of an axis that was dragged along, and no interval if a click has undone that. */
  onBrush?: (axis: number, interval: Interval | undefined) => void;
  /** Gets the two ends of the zoom slider, in percent. */
  onZoom?: (start: number, end: number) => void;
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
  /** Whether the latest press of the mouse has changed a brush. Its click then opens no trial. */
  #hasBrushed = false;
  readonly #stop = new AbortController();

  constructor(element: HTMLElement) {
    this.#element = element;
    const resize = (): void => {
      if (this.#chart && this.#chart.getWidth() !== element.clientWidth) this.invalidate(false);
    };
    const notice = (entries: IntersectionObserverEntry[]): void => {
      this.#isInView = entries.at(-1)?.isIntersecting ?? true;
      enqueue(() => this.#draw());
    };
    this.#observers = [new ResizeObserver(resize), new IntersectionObserver(notice, { rootMargin: '300px' })];
    for (const observer of this.#observers) observer.observe(element);
    // Printing lays the page out anew and does not wait for any task, so the chart is drawn for the paper at once.
    matchMedia('print').addEventListener('change', () => this.#paint(), { signal: this.#stop.signal });
  }

  /** Queues a redraw. With `isUrgent` it happens even out of view. */
  invalidate(isUrgent: boolean): void {
    this.#isStale = true;
    enqueue(() => this.#draw(isUrgent));
  }

  dispose(): void {
    for (const observer of this.#observers) observer.disconnect();
    this.#stop.abort();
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
    chart.getZr().on('mousedown', () => void (this.#hasBrushed = false));
    chart.on('click', (item) => {
      const trial = this.#trialAt(item);
      if (trial && !this.#hasBrushed) this.props?.open(trial.number, this.#studyAt(item) ?? this.props.study);
    });
    chart.on('axisareaselected', (event) => {
      const { parallelAxisId, intervals } = event as { parallelAxisId: string; intervals: Interval[] };
      this.#hasBrushed = true;
      this.props?.onBrush?.(Number(parallelAxisId), intervals[0] && extentOf(intervals[0]));
      // The drag may have selected nothing new, and must still give way to the brush that the page holds.
      this.invalidate(false);
    });
    chart.on('datazoom', (event) => {
      const { start, end } = event as { start: number; end: number };
      this.props?.onZoom?.(start, end);
    });
    return chart;
  }

  #draw(isUrgent = false): void {
    if (!this.#isStale || !(this.#isInView || isUrgent)) return;
    // A redraw would interrupt a drag, so it waits until the mouse button is released.
    if (this.#element.matches(':active')) {
      setTimeout(() => this.#draw(isUrgent), DRAG_RECHECK_MS);
      return;
    }
    this.#paint();
  }

  #paint(): void {
    if (!this.props) return;
    const { draw, study } = this.props;
    const width = this.#element.clientWidth;
    const palette = readPalette();
    const { option, layers } = draw(palette, width);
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
    const chart = (this.#chart ??= this.#create());
    if (chart.getWidth() !== width) chart.resize({ width });
    // The option replaces the earlier one whole, so that nothing of an axis or a series that is gone stays behind.
    chart.setOption({ animation: false, ...option, tooltip, series }, { notMerge: true });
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
  // A chart that is out of view may lag behind the trials, but must never show something other than its title says.
  const { name, isLog } = props.study.metric;
  useEffect(() => canvas.current?.invalidate(true), [isDark, name, isLog, props.label]);
  useEffect(() => canvas.current?.invalidate(false), [props.study, ...(props.inputs ?? [])]);
  const { kind, label, minWidth } = props;
  const style = minWidth ? { minWidth: `${minWidth}px` } : {};
  return <div ref={element} class={`chart ${kind}`} style={style} role="img" aria-label={label} aria-busy="true" />;
}

import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';

/** Scales a box down until its content fits across, for paper, or gives it its own size again. */
function fitAcross(box: HTMLElement, isPrinting: boolean): void {
  box.style.zoom = '';
  if (isPrinting) box.style.zoom = String(Math.min(1, box.clientWidth / box.scrollWidth));
}

/**
 * A box whose content may be wider or taller than it. It says so when that is, since scroll bars are often hidden. On
 * paper it shows all of its content.
 */
export function Scroller({ kind = '', children }: { kind?: string; children: ComponentChildren }): VNode {
  const box = useRef<HTMLDivElement>(null);
  const [way, setWay] = useState('');
  useLayoutEffect(() => {
    const element = box.current;
    if (!element) return;
    const observer = new ResizeObserver(() => {
      const isWider = element.scrollWidth > element.clientWidth + 1;
      setWay(isWider ? 'sideways' : element.scrollHeight > element.clientHeight + 1 ? 'down' : '');
    });
    for (const each of [element, ...element.children]) observer.observe(each);
    const stop = new AbortController();
    matchMedia('print').addEventListener('change', ({ matches }) => fitAcross(element, matches), {
      signal: stop.signal,
    });
    return () => {
      observer.disconnect();
      stop.abort();
    };
  }, []);
  return (
    <div class={`scrolling ${kind}`}>
      {way === 'sideways' && <p class="more">Scroll sideways for more →</p>}
      <div ref={box} class="scroller">
        {children}
      </div>
      {way === 'down' && <p class="more">Scroll this list for more ↓</p>}
    </div>
  );
}

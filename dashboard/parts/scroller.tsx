import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';

/** A box whose content may be wider or taller than it. It says so when that is, since scroll bars are often hidden. */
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
    return () => observer.disconnect();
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

import type { VNode } from 'preact';

/** A parameter's or a metric's name, which may break onto a new line between its words. */
export function Name({ text }: { text: string }): VNode {
  return <>{text.split(/(?<=[_./])(?![_./])/).flatMap((word, i) => (i > 0 ? [<wbr />, word] : word))}</>;
}

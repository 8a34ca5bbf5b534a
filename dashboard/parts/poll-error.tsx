import type { VNode } from 'preact';
import type { Polled } from '../data/use-poll.ts';
import { Banner } from './card.tsx';

/**
 * Says that a poll fails, and stays in view while the page is scrolled. `title` is for a poll that has never succeeded.
 * After one that has, the title says how old the page is.
 */
export function PollError({ polled, title }: { polled: Polled<unknown>; title: string }): VNode | null {
  const { error, readAt } = polled;
  if (!error) return null;
  const asOf = readAt && `This page is out of date: it is as of ${new Date(readAt).toLocaleString()}.`;
  return (
    <div class="pinned">
      <Banner tone="bad" title={asOf || title}>
        {error}
      </Banner>
    </div>
  );
}

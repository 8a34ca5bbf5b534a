import { historyEntry, updateHistoryEntry } from './address.ts';

const SAVE_AFTER_MS = 150;

/**
 * Makes Back and reload return to where the page was scrolled. The browser would try that too early, while the page
 * waits for its data and is still short. So the position is applied again each time the page's height changes, until
 * the user scrolls or clicks.
 */
export function keepScrollPosition(): void {
  let wanted: number | undefined;
  let applied = { top: 0, height: 0 };
  let timer: number | undefined;
  const apply = (): void => {
    if (wanted === undefined) return;
    scrollTo(0, wanted);
    applied = { top: scrollY, height: document.body.offsetHeight };
  };
  const restore = (): void => {
    clearTimeout(timer);
    wanted = historyEntry().scroll ?? 0;
    apply();
  };
  const save = (): void => {
    wanted = undefined;
    updateHistoryEntry({ scroll: scrollY });
  };
  const noticeScroll = (): void => {
    const isByUser = wanted === undefined || (applied.height === document.body.offsetHeight && applied.top !== scrollY);
    if (!isByUser) return;
    wanted = undefined;
    clearTimeout(timer);
    timer = window.setTimeout(save, SAVE_AFTER_MS);
  };
  history.scrollRestoration = 'manual';
  new ResizeObserver(apply).observe(document.body);
  addEventListener('popstate', restore);
  addEventListener('scroll', noticeScroll);
  // A click may leave the page before the timer has saved the position.
  addEventListener('click', save, { capture: true });
  restore();
}

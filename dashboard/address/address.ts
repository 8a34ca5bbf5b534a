/**
 * What the page shows is in its address, as `#/ROUTE?SETTINGS`. The route picks the page, and each setting is one choice
 * that the user has made there, such as the filter or the open trial.
 */
import { useLayoutEffect, useState } from 'preact/hooks';

/** What the page keeps in each entry of the browser's history. */
interface Entry {
  scroll?: number;
  /** Whether the entry was added by `stepInto`, so that the one before it is the same page. */
  isStep?: boolean;
}

/** New values of settings. One that is undefined or empty is removed. */
export type Changes = Record<string, string | undefined>;

const CHANGE = 'addresschange';

/** A notebook shows a report in a frame that has no address of its own. There, the settings are kept in this URL. */
const standIn = location.protocol === 'about:' ? new URL('about:blank') : undefined;

function current(): { route: string; settings: URLSearchParams } {
  const [route = '', ...query] = (standIn ?? location).hash.split('?');
  return { route, settings: new URLSearchParams(query.join('?')) };
}

export function historyEntry(): Entry {
  return (history.state as Entry | null) ?? {};
}

export function updateHistoryEntry(changes: Entry): void {
  if (!standIn) history.replaceState({ ...historyEntry(), ...changes }, '');
}

function change(changes: Changes, write: (hash: string) => void): void {
  const { route, settings } = current();
  for (const [name, value] of Object.entries(changes)) {
    if (value) settings.set(name, value);
    else settings.delete(name);
  }
  // Slashes and commas need no escape here, and the address is easier to read without.
  const query = String(settings).replace(/%2F|%2C/g, decodeURIComponent);
  const hash = `${route || '#/'}${query && `?${query}`}`;
  if (standIn) standIn.hash = hash;
  else write(hash);
  dispatchEvent(new Event(CHANGE));
}

/** Changes settings, and adds nothing to the browser's history. */
export function changeSettings(changes: Changes): void {
  change(changes, (hash) => history.replaceState(historyEntry(), '', hash));
}

/** Changes settings in a new entry of the browser's history, so that Back undoes the change. */
export function stepInto(changes: Changes): void {
  change(changes, (hash) => history.pushState({ scroll: scrollY, isStep: true } satisfies Entry, '', hash));
}

/** Undoes `stepInto`. If the user came straight to this address, Back would leave the page, so it removes `names`. */
export function stepOut(names: string[]): void {
  if (historyEntry().isStep) {
    // Going back takes a moment, in which a second click must not go back further.
    updateHistoryEntry({ isStep: false });
    history.back();
  } else changeSettings(Object.fromEntries(names.map((name) => [name, undefined])));
}

/** Gives a part of the address, and renders the component again when that part changes. */
function useAddress<T>(read: () => T): T {
  const value = read();
  const [, setRenders] = useState(0);
  useLayoutEffect(() => {
    const check = (): void => setRenders((renders) => renders + Number(read() !== value));
    const stop = new AbortController();
    for (const type of ['popstate', CHANGE]) addEventListener(type, check, { signal: stop.signal });
    return () => stop.abort();
  });
  return value;
}

export function useRoute(): string {
  return useAddress(() => current().route);
}

export function useSetting(name: string): string | undefined {
  return useAddress(() => current().settings.get(name) ?? undefined);
}

/** A setting that is a whole number. Anything else counts as absent. */
export function useNumberSetting(name: string): number | undefined {
  const text = useSetting(name);
  return text !== undefined && /^\d+$/.test(text) ? Number(text) : undefined;
}

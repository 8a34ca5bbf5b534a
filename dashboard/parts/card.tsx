import type { ComponentChildren, VNode } from 'preact';

interface Props {
  title: string;
  note?: string | undefined;
  tools?: ComponentChildren;
  /** The card's share of a row. By default, it takes all of it. */
  span?: 'wide' | 'narrow' | 'half';
  children: ComponentChildren;
}

export function Card({ title, note, tools, span, children }: Props): VNode {
  return (
    <section class={`card ${span ?? ''}`} aria-label={title}>
      <header>
        <div>
          <h2>{title}</h2>
          {note && <p class="muted">{note}</p>}
        </div>
        {tools && <div class="tools">{tools}</div>}
      </header>
      {children}
    </section>
  );
}

export function Empty({ isBusy, children }: { isBusy?: boolean; children: ComponentChildren }): VNode {
  return (
    <div class="empty" aria-busy={isBusy}>
      <p>{children}</p>
    </div>
  );
}

interface BannerProps {
  tone: 'bad' | 'warning' | 'info';
  title: string;
  children: ComponentChildren;
}

export function Banner({ tone, title, children }: BannerProps): VNode {
  return (
    <div class={`banner ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <b>{title}</b> <span>{children}</span>
    </div>
  );
}

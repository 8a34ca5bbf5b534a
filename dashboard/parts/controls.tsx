import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { shellLine } from '../../client/display/shell.ts';
import type { Params } from '../../operator/api/space/space.ts';
import { paramsJson } from '../../operator/api/space/values.ts';
import { paramsArguments } from '../../operator/api/trial/flags.ts';
import type { Study } from '../analysis/study.ts';

interface PickerProps {
  label: string;
  options: string[];
  value: number;
  onPick: (index: number) => void;
}

export function Picker({ label, options, value, onPick }: PickerProps): VNode {
  return (
    <label>
      {label}
      <select aria-label={label} value={value} onChange={({ currentTarget }) => onPick(currentTarget.selectedIndex)}>
        {options.map((option, index) => (
          <option value={index}>{option}</option>
        ))}
      </select>
    </label>
  );
}

export function Switch({
  label,
  isOn,
  onSet,
}: {
  label: string;
  isOn: boolean;
  onSet: (isOn: boolean) => void;
}): VNode {
  return (
    <label>
      <input type="checkbox" checked={isOn} onChange={() => onSet(!isOn)} />
      {label}
    </label>
  );
}

const CONFIRM_MS = 1500;

function CopyButton({ label, text }: { label: string; text: string }): VNode {
  const [isCopied, setCopied] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setCopied(false), CONFIRM_MS);
    return () => clearTimeout(timer);
  }, [isCopied]);
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(text);
      setCopied(true);
    } catch {
      // A report served over plain HTTP has no clipboard.
      prompt('Copy this:', text);
    }
  };
  return (
    <button aria-live="polite" onClick={() => void copy()}>
      {isCopied ? 'Copied' : label}
    </button>
  );
}

export function CopyParams({ study: { space, flagStyle }, params }: { study: Study; params: Params }): VNode {
  return (
    <div class="tools">
      <CopyButton label="Copy as arguments" text={shellLine(paramsArguments(space, params, flagStyle))} />
      <CopyButton label="Copy as JSON" text={paramsJson(space, params)} />
    </div>
  );
}

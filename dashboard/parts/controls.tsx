import type { VNode } from 'preact';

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

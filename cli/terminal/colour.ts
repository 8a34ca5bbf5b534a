const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };

export type Colour = keyof typeof CODES;
export type Paint = (colour: Colour | undefined, text: string) => string;

export function isTerminal(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY && process.env.TERM !== 'dumb';
}

/** Colours text for a terminal, unless NO_COLOR is set. */
export function paintFor(stream: NodeJS.WriteStream): Paint {
  const isOn = isTerminal(stream) && !process.env.NO_COLOR;
  return (colour, text) => (isOn && colour ? `\x1b[${CODES[colour]}m${text}\x1b[0m` : text);
}

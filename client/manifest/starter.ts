/** The manifest that `parzen init` writes. */
import { own } from '../../operator/api/json.ts';
import type { FlagStyle } from '../../operator/api/trial/flags.ts';

export interface Script {
  /** From the manifest's folder. */
  path: string;
  source: string;
}

const INTERPRETERS: Record<string, string> = {
  py: 'python3',
  sh: 'bash',
  js: 'node',
  mjs: 'node',
  R: 'Rscript',
  jl: 'julia',
};

export function interpreterOf(path: string): string | undefined {
  return own(INTERPRETERS, /\.(\w+)$/.exec(path)?.[1] ?? '');
}

function flagStyleOf(source: string): FlagStyle | undefined {
  const code = source.replace(/#.*/g, '');
  if (/^\s*@hydra\.main|^\s*from hydra import .*\bmain\b/m.test(code)) return 'hydra';
  const parsers = /^\s*(?:import|from) .*\b(?:argparse|click|absl|typer|tyro)\b|\bHfArgumentParser\b/m;
  return parsers.test(code)
    ? 'argparse'
    : /^\s*(?:import|from) hydra\b|OmegaConf\.from_cli/m.test(code)
      ? 'hydra'
      : undefined;
}

function commandFor(script: Script): string {
  return `[${interpreterOf(script.path) ?? ''}, ${/^[\w./-]+$/.test(script.path) ? script.path : JSON.stringify(script.path)}, $(params)]`;
}

const DEMONSTRATION = `command:
      - python3
      - -c
      - |
        import math, sys
        p = dict(argument.lstrip("-").split("=") for argument in sys.argv[1:])
        loss = (math.log10(float(p["lr"])) + 3) ** 2 + abs(int(p["layers"]) - 4) / 4
        print(f"loss={0.1 + loss + abs(float(p.get('momentum', 0.8)) - 0.9)}")
      - $(params)`;

/** With `runsScript` false, the manifest runs a demonstration, and only its flag style and a comment follow the script. */
export function starter(name: string, script: Script | undefined, runsScript: boolean): string {
  const style = script && flagStyleOf(script.source);
  const command = commandFor(script ?? { path: 'train.py', source: '' });
  const flags = style === 'hydra' ? 'lr=0.001 layers=3' : '--lr=0.001 --layers=3';
  return `# ${runsScript ? "Put your script's parameters under space. Then run this" : 'This runs as it is:'} here with "parzen run", or on a cluster with "parzen submit --watch".
apiVersion: parzen.dev/v1
kind: TuningJob
metadata:
  name: '${name}'
spec:
  # What to tune. Bounds are inclusive, and are real values even on a log scale.
  space:
    - { name: lr, type: float, min: 0.00001, max: 0.1, log: true }
    - { name: layers, type: int, min: 1, max: 8 }
    - { name: optimizer, type: choice, values: [adam, sgd] }
    # A conditional parameter is passed only when it applies.
    - { name: momentum, type: float, min: 0, max: 0.99, when: { optimizer: [sgd] } }

  # A trial reports by printing "loss=0.21". Use direction: maximize for a score.
  objectives:
    - { metric: loss, direction: minimize }

  maxTrials: 30 # the budget, which can be raised later
  parallelism: 2 # trials at once
  # timeout: 2h # stop then, and keep the results
  # patience: 20 # stop after this many trials without a new best
  # pruning: { algorithm: auto } # stop poor trials early; print "epoch=3 loss=0.21" as they train

  trial:
    image: python:3.13-slim # only a cluster uses the image
    # resources: { limits: { nvidia.com/gpu: 1 } }
    ${style ? `flagStyle: ${style} # as the script reads its arguments` : '# flagStyle: argparse # or hydra: how booleans, null and lists are passed'}
    # $(params) becomes ${flags} and so on, and $(params.lr) is one value.
    ${runsScript ? `command: ${command}` : `# Put your own script here: command: ${command}\n    ${DEMONSTRATION}`}
`;
}

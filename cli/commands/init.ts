import { basename, extname } from 'node:path';
import { shellWord } from '../../display/shell.ts';
import { LIMITS } from '../../operator/api/limits.ts';
import { EXIT } from '../errors.ts';
import { writeOutput } from '../write-file.ts';

function starter(name: string): string {
  return `# This runs as it is: here with "parzen run", or on a cluster with "parzen submit --watch".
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
  # pruning: { algorithm: asha } # stop poor trials early; print "epoch=3 loss=0.21" as they train

  trial:
    image: python:3.13-slim # only a cluster uses the image
    # resources: { limits: { nvidia.com/gpu: 1 } }
    # $(params) becomes --lr=0.001 --layers=3 and so on, and $(params.lr) is one value.
    # Put your own script here: command: [python3, train.py, $(params)]
    command:
      - python3
      - -c
      - |
        import math, sys
        p = dict(argument[2:].split("=") for argument in sys.argv[1:])
        loss = (math.log10(float(p["lr"])) + 3) ** 2 + abs(int(p["layers"]) - 4) / 4
        print(f"loss={0.1 + loss + abs(float(p.get('momentum', 0.8)) - 0.9)}")
      - $(params)
`;
}

/** `parzen init`. The job is named after its file. */
export function init(file: string): number {
  const words = basename(file, extname(file))
    .toLowerCase()
    .slice(0, LIMITS.jobName)
    .match(/[a-z0-9]+/g);
  const name = words?.join('-') ?? 'job';
  writeOutput(file, starter(name === 'job' ? 'my-job' : name), 'wx');
  if (file !== '-') console.log(`Wrote ${file}. Try it with: parzen run ${shellWord(file)}`);
  return EXIT.succeeded;
}

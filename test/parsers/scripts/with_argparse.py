import argparse
import json

parser = argparse.ArgumentParser()
parser.add_argument("--bn", action="store_true")
parser.add_argument("--no-amp", dest="amp", action="store_false")
parser.add_argument("--sched", default=None)
parser.add_argument("--sizes", nargs="+", type=float)
parser.add_argument("--shift", type=float)
parser.add_argument("-b", dest="batch", type=float)
parser.add_argument("--text")
print(json.dumps(vars(parser.parse_args())))

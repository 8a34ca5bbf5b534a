import json
from dataclasses import asdict, dataclass

from transformers.hf_argparser import HfArg, HfArgumentParser


@dataclass
class Arguments:
    bn: bool = False
    amp: bool = True
    sched: str | None = None
    sizes: list[float] | None = None
    shift: float = 0.0
    batch: float = HfArg(aliases=["-b"], default=0.0)
    text: str = ""


print(json.dumps(asdict(HfArgumentParser(Arguments).parse_args_into_dataclasses()[0])))

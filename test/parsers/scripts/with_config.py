import json
import sys
from pathlib import Path

import yaml
from omegaconf import OmegaConf

text = Path(sys.argv[1]).read_text(encoding="utf-8")
readings = [json.loads(text), yaml.safe_load(text), OmegaConf.to_container(OmegaConf.load(sys.argv[1]))]
print(json.dumps([[json.dumps(each) for each in readings], repr(yaml.safe_load(sys.argv[2]))]))

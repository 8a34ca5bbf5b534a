import json

import hydra
from omegaconf import OmegaConf


@hydra.main(version_base=None)
def main(config):
    print(json.dumps(OmegaConf.to_container(config, resolve=True)))


main()

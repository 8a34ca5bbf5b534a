import json

import click


@click.command()
@click.option("--bn", is_flag=True)
@click.option("--amp/--no-amp", default=True)
@click.option("--sched", default=None)
@click.option("--sizes", nargs=2, type=float)
@click.option("--shift", type=float)
@click.option("-b", "batch", type=float)
@click.option("--text")
def main(**values):
    print(json.dumps(values))


main()

import json

from absl import app, flags

FLAGS = {
    "bn": flags.DEFINE_bool("bn", False, ""),
    "amp": flags.DEFINE_bool("amp", True, ""),
    "sched": flags.DEFINE_string("sched", None, ""),
    "shift": flags.DEFINE_float("shift", None, ""),
    "batch": flags.DEFINE_float("batch", None, "", short_name="b"),
    "text": flags.DEFINE_string("text", None, ""),
}

app.run(lambda _: print(json.dumps({name: flag.value for name, flag in FLAGS.items()})))

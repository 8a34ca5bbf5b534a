"""Notices a metric that is minimized only because no direction was given."""

import re
from typing import Any

from parzen._run.user_warnings import warn_user

MAXIMIZED = re.compile(
    r"(acc|accuracy|auc|auroc|auprc|aucpr|f\d|fbeta|r2|precision|recall|score|reward|return|map|ap|ndcg|mrr|bleu|rouge\w*"
    r"|iou|miou|dice|mcc|kappa|psnr|ssim|sharpe|profit|correlation)\d*"
)
"""A word in a metric's name by which more is usually better, unless the name also has one of `MINIMIZED`."""
MINIMIZED = ("loss", "error", "err", "brier", "neg", "negative", "minus", "1")


def warn_of_directions(aims: list[dict[str, Any]], is_pruned: bool) -> bool:
    """Warns of each metric that has no direction and sounds like one to maximize. Returns whether the first does."""

    def is_in_doubt(aim: dict[str, Any]) -> bool:
        words = re.split(r"[^a-z0-9]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", str(aim.get("metric"))).lower())
        is_score = any(map(MAXIMIZED.fullmatch, words)) and not {*words[:1], *filter(str.isalpha, words)} & {*MINIMIZED}
        return aim.get("direction") is None and is_score

    for aim in filter(is_in_doubt, aims):
        pruned = " Until you do, nothing is pruned." if is_pruned and aim is aims[0] else ""
        warn_user(
            f"The lowest {aim['metric']} will be best, since no direction is given. Pass direction='maximize' if more "
            f"is better, or direction='minimize' to confirm.{pruned}"
        )
    return is_in_doubt(aims[0])

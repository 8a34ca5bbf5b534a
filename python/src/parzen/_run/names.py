"""A job's name. The user may give any text, such as "LGBM_study_v2", whereas Kubernetes takes few."""

import datetime
import hashlib
import re
import secrets
from collections.abc import Mapping
from typing import Any

ANNOTATION = "parzen.dev/name"
LONGEST_GIVEN = 200
LONGEST_STORED = 63
LONGEST_STEM = 44
_LABEL = "[a-z0-9]([-a-z0-9]*[a-z0-9])?"


def checked_name(name: Any) -> str:
    if not isinstance(name, str):
        raise TypeError(f"name must be a str, got {name!r:.80}")
    if not name.strip() or len(name) > LONGEST_GIVEN or not name.isprintable():
        raise ValueError(f"name must be one line of 1 to {LONGEST_GIVEN} characters, got {name!r:.80}")
    return name


def stem_in(name: str) -> str:
    """The name's ASCII letters and digits, in lower case and with "-" between the words."""
    return "-".join(re.findall("[a-z0-9]+", name.lower()))[:LONGEST_STEM].rstrip("-")


def simplified(name: str) -> str:
    """A name that any job can have. Its digest keeps it distinct from other names with the same stem."""
    return f"{stem_in(name) or 'study'}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:6]}"


def stored_name(given: str) -> str:
    """The `metadata.name` of the job that the user calls by this name. client/job-name.ts does the same."""
    is_valid = len(given) <= LONGEST_STORED and re.fullmatch(rf"{_LABEL}(\.{_LABEL})*", given)
    return given if is_valid else simplified(given)


def given_name(job: Mapping[str, Any]) -> str:
    """The name that the user knows a stored job by."""
    metadata = job["metadata"]
    given: str = metadata.get("annotations", {}).get(ANNOTATION, metadata["name"])
    return given if stored_name(given) == metadata["name"] else metadata["name"]


def new_name(objective: Any) -> str:
    stem = stem_in(str(getattr(objective, "__name__", "")))[:40].rstrip("-")
    return f"{'job' if stem in ('', 'lambda') else stem}-{datetime.datetime.now():%m%d-%H%M%S}-{secrets.token_hex(2)}"

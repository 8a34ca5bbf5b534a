"""Labels for values that a trial is given, and that the space does not hold.

Most are their own labels, such as None or "scale". A Python literal that JSON would change, such as `(100,)` or `1.0`,
can be written out as `"(100,)#literal"`. Any process can read that, even a worker that started before it was given.
"""

import ast
import contextlib
import math
import re
from typing import Any

from parzen._space.labels import as_stored, labels_of
from parzen._space.references import reference_to

LITERAL = "#literal"
INFINITIES = {"inf": math.inf, "-inf": -math.inf}


def is_own_label(value: Any) -> bool:
    """Whether the value comes back from the engine as the same value, of the same types."""
    reference = reference_to(value)
    return isinstance(reference, str) and reference == reference_to(unlabelled(as_stored(labels_of([value])[0])))


def literal_label(value: Any) -> str | None:
    """The value written out, or None if it is no literal."""
    reference = repr(value) if isinstance(value, float) and math.isinf(value) else reference_to(value)
    return reference + LITERAL if isinstance(reference, str) else None


def unlabelled(label: Any) -> Any:
    """The value that `literal_label` wrote out. Any other label is returned as it is."""
    if isinstance(label, str) and label.endswith(LITERAL):
        text = label.removesuffix(LITERAL)
        with contextlib.suppress(ValueError, SyntaxError):
            return INFINITIES.get(text) or ast.literal_eval(text)
    return label


def with_literals(message: str) -> str:
    """The engine's warning about values outside the space, with each literal's label shown as the value itself."""
    return re.sub(rf'"([^"]*){LITERAL}" is not (a number|among its values)', r"\1 is not among its values", message)

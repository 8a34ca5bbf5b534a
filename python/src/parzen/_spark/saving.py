"""Saves and loads a validator.

Its folder has `metadata`, which names our class and holds `maxTrials`. All else is in `validator`, where Spark saves it
as its own class, because Spark's writer for Java's estimators would drop a Param that it does not know.
"""

import os
from typing import Any

from pyspark.ml.util import DefaultParamsReader, DefaultParamsWriter, MLReader, MLWriter
from pyspark.sql.utils import is_remote

SPARKS_PART = "validator"


def _as_class(kind: Any, validator: Any) -> Any:
    """A validator of another class, with the same uid and the Params that both classes have."""
    return validator._copyValues(kind()._resetUid(validator.uid))


def _context_of(owner: Any) -> Any:
    """What the functions for metadata take. Spark 3 needs a SparkContext, which Spark Connect does not have."""
    return owner.sparkSession if is_remote() else owner.sc


class ValidatorWriter(MLWriter):
    def __init__(self, validator: Any) -> None:
        super().__init__()
        self._validator = validator

    def saveImpl(self, path: str) -> None:
        validator = self._validator
        sparks = _as_class(validator._spark_class, validator)
        sparks.write().session(self.sparkSession).save(os.path.join(path, SPARKS_PART))
        params = {"maxTrials": validator.getMaxTrials()}
        DefaultParamsWriter.saveMetadata(validator, path, _context_of(self), paramMap=params)

    def _handleOverwrite(self, path: str) -> None:
        if is_remote():
            from pyspark.ml.connect.readwrite import RemoteMLWriter

            RemoteMLWriter.handleOverwrite(path, True)
        else:
            super()._handleOverwrite(path)


class ValidatorReader(MLReader[Any]):
    """Also reads a validator that Spark's own class has saved."""

    def __init__(self, kind: Any) -> None:
        super().__init__()
        self._kind = kind

    def load(self, path: str) -> Any:
        params = DefaultParamsReader.loadMetadata(path, _context_of(self))["paramMap"]
        sparks_path = os.path.join(path, SPARKS_PART) if "maxTrials" in params else path
        sparks = self._kind._spark_class.read().session(self.sparkSession).load(sparks_path)
        return _as_class(self._kind, sparks).setMaxTrials(params.get("maxTrials"))

"""Fitted networks as JSON."""

from __future__ import annotations

import datetime
import hashlib
import json
import math
import os
import shutil
import uuid
from dataclasses import fields, is_dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_actual.core.domain import plain
from pgmpy_actual.core.trees import Trees
from pgmpy_actual.errors import FORMAT_VERSION, ModelError, UnsupportedTypeError
from pgmpy_actual.models.mixed.classification import FittedClassifier, FittedTable
from pgmpy_actual.models.mixed.distributions import Count, Located, Piled
from pgmpy_actual.models.mixed.features import Label, Number
from pgmpy_actual.models.mixed.predictors import Committee, Predictor, Splines
from pgmpy_actual.models.mixed.regression import FittedRegression
from pgmpy_actual.models.mixed.scales import Scale

_KIND = "pgmpy_actual.MixedBayesianNetwork"
# A file can build these and nothing else, so loading it runs no code. Their names are part of the format.
_PARTS = (FittedRegression, FittedClassifier, FittedTable, Located, Count, Piled, Predictor, Splines)
_RECORDS = {own.__name__: own for own in (*_PARTS, Committee, Trees, Number, Label, Scale)}
_COLLECTIONS = {own.__name__: own for own in (tuple, frozenset, set)}
_FROM_TEXT: dict[str, Any] = {
    "float": float,
    "Decimal": Decimal,
    "Timestamp": pd.Timestamp,
    "Timedelta": pd.Timedelta,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "datetime": datetime.datetime.fromisoformat,
}


def encoded(value: Any) -> Any:
    """Plain JSON. What JSON lacks becomes an object with one key, the name of its type."""
    value = plain(value) if isinstance(value, np.generic) else value
    kind = type(value).__name__
    if value is None or type(value) in (str, int, bool) or (type(value) is float and math.isfinite(value)):
        return value
    if isinstance(value, list):
        return [encoded(item) for item in value]
    if isinstance(value, dict):
        return {"dict": [[encoded(key), encoded(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray):
        items = value.ravel().tolist()
        items = items if np.isfinite(value).all() else encoded(items)
        return {"array": {"whole": value.dtype.kind != "f", "shape": list(value.shape), "values": items}}
    if isinstance(value, pd.Interval):
        return {"Interval": encoded([value.left, value.right, value.closed])}
    if kind in _COLLECTIONS:
        return {kind: encoded(list(value) if kind == "tuple" else sorted(value, key=repr))}
    if kind in _FROM_TEXT:
        return {kind: str(value)}
    if is_dataclass(value) and _RECORDS.get(kind) is type(value):
        return {kind: {field.name: encoded(getattr(value, field.name)) for field in fields(value)}}
    raise UnsupportedTypeError(f"JSON cannot hold {value!r}")


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return [_decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "dict":
        return dict(_decoded(content))
    if kind == "array":
        return np.array(_decoded(content["values"]), int if content["whole"] else float).reshape(
            content["shape"]
        )
    if kind == "Interval":
        return pd.Interval(*_decoded(content))
    if kind in _COLLECTIONS:
        return _COLLECTIONS[kind](_decoded(content))
    if kind in _FROM_TEXT:
        return _FROM_TEXT[kind](content)
    return _RECORDS[kind](**{name: _decoded(item) for name, item in content.items()})


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise UnsupportedTypeError(f"path must be the name of a file, as text or a Path; got {path!r}.")
    return Path(path)


def write(path: Any, content: dict[str, Any]) -> None:
    """Write encoded content. The file is replaced in one step, so a failure leaves the old one whole."""
    target = Path(os.path.realpath(_as_path(path)))
    document = {
        "kind": _KIND,
        "format_version": FORMAT_VERSION,
        "sha256": _checksum(content),
        "model": content,
    }
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8") as file:
            json.dump(document, file, allow_nan=False, separators=(",", ":"))
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def read(path: Any) -> dict[str, Any]:
    """The decoded content of a file that `write` wrote."""
    text = _as_path(path).read_bytes()
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(path, f"it is not whole JSON ({error})") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise ModelError(
            f"{os.fspath(path)!r} was saved in format {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade pgmpy-actual."
        )
    if not isinstance(version, int) or document.get("kind") != _KIND:
        raise damaged(path, "it does not say that it holds one, in a numbered format")
    if document.get("sha256") != _checksum(document.get("model")):
        raise damaged(path, "its content does not match its checksum")
    try:
        return {key: _decoded(value) for key, value in document["model"].items()}
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise damaged(path, repr(error)) from None


def damaged(path: Any, reason: str) -> ModelError:
    return ModelError(
        f"{os.fspath(path)!r} is damaged, or no file that MixedBayesianNetwork.save wrote: {reason}."
    )

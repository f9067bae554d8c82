"""Keeps what is slow to compute, for as long as the files that it depends on are unchanged."""

import hashlib
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "kstepex"
Sources = Sequence[str | Path | None]


def cached_file(
    folder: str, suffix: str, sources: Sources, key: object, write: Callable[[BinaryIO], None]
) -> Path:
    contents = b"".join(Path(source).read_bytes() for source in sources if source)
    path = CACHE / folder / (hashlib.sha256(contents + repr(key).encode()).hexdigest() + suffix)
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        # CI's jobs share the cache, so none may see a file that another is writing.
        unfinished = path.with_suffix(f".{os.getpid()}")
        with unfinished.open("wb") as file:
            write(file)
        unfinished.replace(path)
    return path


def cached_array(folder: str, sources: Sources, key: object, compute: Callable[[], np.ndarray]) -> np.ndarray:
    return np.load(cached_file(folder, ".npy", sources, key, lambda file: np.save(file, compute())))

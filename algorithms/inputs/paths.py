"""Files, however their paths are spelt."""

import os
from pathlib import Path


def same_file(one: Path | str, other: Path | str) -> bool:
    """Through links, slashes of either kind and letter case, as the system sees it. Neither need exist."""
    if not str(one) or not str(other):
        return False
    try:
        return Path(one).samefile(other)
    except OSError:
        return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))

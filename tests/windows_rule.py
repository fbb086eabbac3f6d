"""Windows's rule for open files, on Linux: one that this process has open cannot be renamed, replaced or removed."""

import errno
import os
from contextlib import contextmanager, suppress

import pytest


def open_files():
    found = set()
    for number in os.listdir("/proc/self/fd"):  # noqa: PTH208
        with suppress(OSError):
            found.add(os.readlink(f"/proc/self/fd/{number}"))  # noqa: PTH115
    return found


@contextmanager
def open_files_are_locked():
    def guarded(call):
        def guard(*paths, **options):
            folder = f"/proc/self/fd/{options['dir_fd']}/" if options.get("dir_fd") else ""
            for path in (os.path.realpath(folder + os.fsdecode(path)) for path in paths):
                if path in open_files():
                    raise PermissionError(errno.EACCES, "The file is being used by another process", path)
            return call(*paths, **options)

        return guard

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "unlink", "remove"):
            patch.setattr(os, name, guarded(getattr(os, name)))
        yield

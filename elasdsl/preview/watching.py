"""A watcher notices when one of the user's files has been saved."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from os.path import isdir
from pathlib import Path

from watchfiles import watch

from elasdsl.preview.sources import Sources, Stamp, stamps_of

_QUIET_MILLISECONDS = 15  # A save is over when nothing has happened for so long.
_LOOK_MILLISECONDS = 300  # Some network drives send no events, so the stamps are also compared this often.
_ABSENT_SECONDS = 1.5  # An editor may remove or empty a file for this long while it saves.


def watch_sources(sources: Sources, on_save: Callable[[], None], stop: threading.Event) -> None:
    """Call `on_save` after each change to a file that the sources have read, until `stop` is set."""
    reported: Mapping[Path, Stamp] = {}
    for _ in _moments_to_look(sources, stop):
        read = sources.stamps
        now = _settled_stamps(read, stop)
        # The session may be too busy to read the files at once, and needs to be told only once.
        if now not in (read, reported):
            on_save()
        reported = now


def _moments_to_look(sources: Sources, stop: threading.Event) -> Iterator[None]:
    """Yield when something happens in a folder of the sources, and now and then in any case.

    It watches folders, because many editors save by putting a new file in the place of the old one.
    """
    while not stop.wait(_QUIET_MILLISECONDS / 1000):
        folders = _folders_of(sources)
        yield
        if not folders:
            continue
        with suppress(OSError, RuntimeError):  # The system has no room for a watch, or a folder has gone.
            for _ in watch(
                *folders,
                watch_filter=None,
                debounce=_LOOK_MILLISECONDS,
                step=_QUIET_MILLISECONDS,
                stop_event=stop,
                rust_timeout=_LOOK_MILLISECONDS,
                yield_on_timeout=True,
                recursive=False,
            ):
                yield
                if _folders_of(sources) != folders:
                    break


def _folders_of(sources: Sources) -> set[Path]:
    return set(filter(isdir, {path.parent for path in sources.stamps}))


def _settled_stamps(read: Mapping[Path, Stamp], stop: threading.Event) -> Mapping[Path, Stamp]:
    """Return the present stamps, after giving any file that has gone a moment to come back."""
    deadline = time.monotonic() + _ABSENT_SECONDS
    while True:
        now = stamps_of(read)
        has_gone = any(stamp and not now[path] for path, stamp in read.items())
        if not has_gone or time.monotonic() > deadline or stop.wait(_QUIET_MILLISECONDS / 1000):
            return now

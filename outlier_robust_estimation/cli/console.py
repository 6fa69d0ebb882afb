"""What the commands say on standard error while they work."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout

from ..core.pipes import Unheeded
from ..kernels.rehearsal import telling

_PATIENCE_SECONDS = 3.0


@contextmanager
def console() -> Iterator[None]:
    """For the life of a command, whose files are written even if no one reads what it prints."""
    with (
        redirect_stdout(Unheeded(sys.stdout)),
        redirect_stderr(Unheeded(sys.stderr)),
        telling(say),
    ):
        yield


def say(text: str) -> None:
    print(f"robust-pose: {text}", file=sys.stderr)


def warn(text: str) -> None:
    say(f"warning: {text}")


@contextmanager
def saying(work: str) -> Iterator[None]:
    """Say what a wait is for, but only if there is one."""
    notice = threading.Timer(_PATIENCE_SECONDS, say, [work])
    notice.start()
    try:
        yield
    finally:
        notice.cancel()


@contextmanager
def showing_progress(work: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. Where there is no terminal, one line must do."""
    if not sys.stderr.isatty():
        with saying(work):
            yield lambda _: None
        return
    from tqdm import tqdm

    form = f"robust-pose: {work}: {{percentage:3.0f}}% in {{elapsed}}"
    with tqdm(total=1.0, bar_format=form, delay=_PATIENCE_SECONDS, mininterval=1.0) as bar:
        yield lambda share: bar.update(share - bar.n)

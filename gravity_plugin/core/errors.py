"""The two ways in which a job stops on purpose."""

from __future__ import annotations

import traceback


class InputError(ValueError):
    """The input cannot give a right answer. The message names the cause and the cure."""


class Cancelled(Exception):
    """The user stopped the job."""


def release_frames(error: BaseException | None) -> None:
    """Free the variables that an error and its causes keep alive, which can hold files open."""
    while error:
        traceback.clear_frames(error.__traceback__)
        error = error.__cause__ or error.__context__

"""The two ways in which a job stops on purpose."""


class InputError(ValueError):
    """The input cannot give a right answer. The message names the cause and the cure."""


class Cancelled(Exception):
    """The user stopped the job."""

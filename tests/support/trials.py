"""How many random trials a property test makes."""

import os


def trials(usual):
    """TRIALS=100 make test makes a hundred times as many."""
    return usual * int(os.environ.get("TRIALS", "1"))

"""A score, as the similarity from 0 to 1 that CompreFace's clients compare with thresholds of their own."""

import math

# Double Take shows a name from 0.40, and strict clients accept from 0.9. Nothing falls between, so that any
# threshold in that range gives our decision.
HIGHEST_REFUSED = 0.39
LOWEST_ACCEPTED = 0.91


def similarity(score: float, *, accepted: bool, false_accept_rate: float) -> float:
    """It rises with the score on either side of the gap."""
    needed = -math.log10(false_accept_rate)
    if accepted:
        value = 1 - (1 - LOWEST_ACCEPTED) * needed / max(score, needed)
    else:
        value = HIGHEST_REFUSED * min(score / needed, 1)
    return round(value, 5)

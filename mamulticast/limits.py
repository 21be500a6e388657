"""Sizes past which a problem is refused before anything is allocated."""

USERS = 10_000
POSITIONS = 100_000
CHANNEL_ENTRIES = 20_000_000
#: Placements that ``exhaustive`` or ``bab`` may visit when each has a closed form (K <= 2).
CLOSED_FORM_PLACEMENTS = 100_000_000
#: Placements that ``exhaustive`` may visit when each needs a search of its own (K > 2).
SEARCHED_PLACEMENTS = 5_000_000
#: Rows of the matrix variable in ``sdr`` and ``sparse-sdr``.
SDP_POSITIONS = 100


def check_size(users: int, positions: int) -> None:
    """Refuse a (K, M) channel matrix that is past the limits."""
    if users > USERS:
        raise ValueError(f"{users:,} users are above the limit of {USERS:,}; choose a group")
    if positions > POSITIONS:
        raise ValueError(
            f"{positions:,} positions are above the limit of {POSITIONS:,}; use a smaller grid"
        )
    if users * positions > CHANNEL_ENTRIES:
        raise ValueError(
            f"{users:,} users by {positions:,} positions are above the limit of "
            f"{CHANNEL_ENTRIES:,} channel entries; use fewer of either"
        )

"""How much of a file is read before it is refused."""

from ...problems.arguments import MAX_MATCHES

MAX_BYTES = 256 * 2**20
MAX_COLUMNS = 1000
MAX_LINES = 5 * MAX_MATCHES


def check_matches(count: int) -> None:
    if count > MAX_MATCHES:
        raise ValueError(
            f"there are more matches than the limit of {MAX_MATCHES:,}: keep a random subset"
        )


def check_bytes(count: int) -> None:
    if count > MAX_BYTES:
        raise ValueError(
            f"the data is over the limit of {MAX_BYTES >> 20} MiB: "
            f"keep at most {MAX_MATCHES:,} matches, and only the columns that they need"
        )

"""The words for a result that messages, pictures and the commands share."""

from decimal import ROUND_CEILING, Context

from ..core.result import Certificate, Contract, Result, StopReason
from ..core.solvers import SOLVERS

_PROOF_WORDS = {
    StopReason.PROVED: "certified",
    StopReason.NOT_REQUESTED: "no certificate was asked for",
    StopReason.DEADLINE: "not proved in time",
    StopReason.CANCELLED: "not proved before it was cancelled",
    StopReason.BEATEN: "not certified, as the proof found a better pose",
    StopReason.OVERRULED: "not certified, as the clouds overruled the matches",
    StopReason.STALLED: "not proved, and more time would not help",
}


def proof_words(certificate: Certificate) -> str:
    return _PROOF_WORDS[certificate.stop_reason]


def hypothesis_titles(result: Result) -> list[str]:
    """Only what may be acted on is called a pose."""
    ranks = range(1, len(result.hypotheses) + 1)
    if result.pose is None:
        return [f"candidate {rank}" for rank in ranks]
    lists = SOLVERS[result.solver].lists
    return [f"pose {rank}" if rank == 1 or lists else "rival" for rank in ranks]


def contract_words(contract: Contract) -> str:
    if contract.degrees is None or contract.metres is None:
        return f"no bound: {contract.reason}"
    return f"{_within(contract.degrees, contract.metres)} of the truth. {contract.reason}"


def enclosure_words(certificate: Certificate) -> str:
    """Empty if nothing is proved yet, or everything."""
    enclosure = certificate.enclosure
    if enclosure is None or certificate.certified:
        return ""
    return f"any better pose lies {_within(enclosure.degrees, enclosure.metres)}"


def _within(degrees: float, metres: float) -> str:
    shift = f" and {rounded_up(metres)} m" if metres else ""
    return f"within {rounded_up(degrees)} degrees{shift}"


def rounded_up(bound: float) -> str:
    """Three digits that are still an upper bound."""
    return f"{float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(str(bound))):g}"

"""From clouds to matches, and to a pose that has been checked against the clouds."""

from .registering import match, register
from .rehearsals import warm_up
from .scan import Scan

__all__ = ["Scan", "match", "register", "warm_up"]

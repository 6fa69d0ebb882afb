"""From clouds to matches, and to a pose that has been checked against the clouds."""

from .attempt import warm_up
from .registering import match, register
from .scan import Scan

__all__ = ["Scan", "match", "register", "warm_up"]

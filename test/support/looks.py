"""A deadline that does not depend on the clock."""


class Looks:
    """An event that is set after so many looks, which cuts a proof at the same place every time."""

    def __init__(self, count):
        self.count = count

    def is_set(self):
        self.count -= 1
        return self.count < 0

"""The scorer of model formats 1 and 2: two small networks on hand-made descriptors.

Nothing trains it any more. Its numbers must not change, because users hold files made for them.
"""

"""Foreign simulators and devices in a component's place, with their channels and signals.

It imports `common` and `core`, and knows no kind of component.
"""

"""The audit's checks. They state the physics anew, so that a fault in a simulator cannot vouch for itself.

The files here check the site as a whole, and may import `accounting` and `stored` but not `components`.
"""

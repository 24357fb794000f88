"""What every search shares: the incumbent, the dual bound and the protocol of a step.

The searches themselves are in the folders below.
"""

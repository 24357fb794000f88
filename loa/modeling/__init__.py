"""The modelling layer, and the network builders on top of it."""

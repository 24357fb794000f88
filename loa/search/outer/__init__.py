"""The outer and inner loops of Bergamini, Aguirre and Grossmann (2005). Start at `loop.py`."""

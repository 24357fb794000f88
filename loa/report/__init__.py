"""A design and the statistics of its run as text, and the headline of a report."""

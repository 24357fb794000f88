"""A search's plain record as text, HTML and tables."""

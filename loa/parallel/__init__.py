"""One solve on many cores or machines. The searches are the serial ones, lending out work."""

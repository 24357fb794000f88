"""Files that loa reads and writes."""

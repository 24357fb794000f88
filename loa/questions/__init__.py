"""What is asked of a solved model next: its simplest design, its dearest limits, its saving."""

"""What is asked of a model: its optimum, simplest design, dearest limits and saving."""

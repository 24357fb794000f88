"""One model solved again and again, with some of its numbers changed."""

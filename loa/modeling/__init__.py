"""Process networks stated in an engineer's terms."""

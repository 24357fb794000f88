"""One solve on many cores or machines. The serial searches split off tasks for a worker pool."""

"""The compiled kernel: its C sources, how they are built, and how Python calls them."""

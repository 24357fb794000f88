"""Other papers' methods: interval exclusion, classic outer approximation, approximations."""

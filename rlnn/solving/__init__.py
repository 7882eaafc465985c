"""From an input and some keywords to a `Result`, for one instance or a batch of files."""

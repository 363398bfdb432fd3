"""Reading blocks-world problems and domains."""

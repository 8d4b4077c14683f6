"""Other tools' files to and from the kernels' types, one module a format."""

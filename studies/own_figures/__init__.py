"""`[figures]`: the user's own figures of merit."""

"""The study of a function that the user gives."""

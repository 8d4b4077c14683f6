"""Which elements form each beam, and their excitations."""

"""The families: one short declaration each."""

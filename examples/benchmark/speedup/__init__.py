"""The parts of suite.py: problems, a meter that every call goes through, methods, and the table."""

"""One file per package of problems. Each imports its package only when a problem is wanted."""

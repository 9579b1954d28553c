"""Where `minimize` runs its function: in the calling thread, in processes, or on an executor."""

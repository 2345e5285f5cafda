"""Who starts the workers and talks to them: this process, local processes, remote hosts or Dask."""

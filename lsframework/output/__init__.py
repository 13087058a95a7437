"""What follows a run and shows it: the solution file, the trace, the plot and the terminal."""

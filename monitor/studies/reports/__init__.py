"""What a study leaves behind: plots, reports, traces and text."""

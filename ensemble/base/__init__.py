"""What every package uses: errors, limits, checks of arguments, and words for people."""

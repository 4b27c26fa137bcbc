"""What every HTTP route shares: its policy, knowing the caller, lenient reading and errors."""

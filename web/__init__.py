"""What every HTTP route shares: its policy, who is calling, lenient reading and error replies."""

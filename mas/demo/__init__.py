"""`make demo`: MAS with made-up patients and simulated devices, in a throwaway folder."""

#!/usr/bin/env python
from mas.cli import main

if __name__ == "__main__":
    main()

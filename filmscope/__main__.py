"""`python -m filmscope`, for jobs whose PATH lacks the command."""

from filmscope.cli import main

if __name__ == "__main__":
    main()

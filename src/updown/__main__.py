from updown.cli import main

try:
    main()
finally:
    # After Ctrl-C inside any exec(), as in making a dataclass, `python -m` kills itself with SIGINT
    # in place of our exit status. The next exec() makes it forget.
    exec("")

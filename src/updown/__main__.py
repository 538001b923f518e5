from updown.cli import main

main()

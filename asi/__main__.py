from asi.cli import main

main()

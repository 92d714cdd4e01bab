from shadow.cli.main import main

main()

from bayesorb.cli.main import main

main()

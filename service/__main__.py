from pressledger.service.cli.main import main

main()

from ictalwatch_service.cli import main

main()
